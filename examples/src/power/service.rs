// SPDX-License-Identifier: GPL-2.0

//! A power service: registers with the service manager and serves until it is killed.

use std::sync::Mutex;

use binder_examples::power::IPowerListener::IPowerListener;
use binder_examples::power::IPowerManager::{BnPowerManager, IPowerManager, NAME};
use binder_examples::{Outcome, caller, lock, open_binder, report};
use rsbinder::{BinderResult, Interface, ProcessState, Strong, hub};

#[derive(Default)]
struct Power {
    asleep: bool,
    listeners: Vec<Strong<dyn IPowerListener>>,
}

impl Power {
    fn set_asleep(&mut self, asleep: bool) {
        if self.asleep != asleep {
            self.asleep = asleep;
            // A oneway to a dead listener fails, and that forgets it.
            self.listeners
                .retain(|listener| listener.onInteractiveChanged(!asleep).is_ok());
        }
    }
}

#[derive(Default)]
struct PowerService(Mutex<Power>);

fn report_call(method: &str) {
    report("service", format_args!("{method}() from {}", caller()));
}

impl Interface for PowerService {}

impl IPowerManager for PowerService {
    fn isInteractive(&self) -> BinderResult<bool> {
        report_call("isInteractive");
        Ok(!lock(&self.0).asleep)
    }

    fn goToSleep(&self) -> BinderResult<()> {
        report_call("goToSleep");
        lock(&self.0).set_asleep(true);
        Ok(())
    }

    fn wakeUp(&self) -> BinderResult<()> {
        report_call("wakeUp");
        lock(&self.0).set_asleep(false);
        Ok(())
    }

    fn registerListener(&self, listener: &Strong<dyn IPowerListener>) -> BinderResult<()> {
        report_call("registerListener");
        lock(&self.0).listeners.push(listener.clone());
        Ok(())
    }
}

fn main() -> Outcome {
    open_binder()?;
    hub::add_service(NAME, BnPowerManager::new_binder(PowerService::default()))?;
    report("service", format_args!("registered as \"{NAME}\""));
    Ok(ProcessState::join_thread_pool()?)
}
