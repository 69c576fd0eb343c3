// SPDX-License-Identifier: GPL-2.0

//! A small activity manager for one service. Usage: `bind-manager SERVICE-PROGRAM [ARG]...`
//!
//! This file receives the calls and death notices; `lifecycle.rs` decides what follows.

mod lifecycle;

use std::sync::{Arc, Mutex};

use binder_examples::bind::IActivityManager::{BnActivityManager, IActivityManager, NAME};
use binder_examples::bind::IApplicationThread::IApplicationThread;
use binder_examples::bind::IServiceConnection::IServiceConnection;
use binder_examples::{OnDeath, Outcome, lock, open_binder, report};
use rsbinder::thread_state::get_calling_pid;
use rsbinder::{BinderResult, Interface, ProcessState, SIBinder, Strong, hub};

use lifecycle::Service;

struct Manager {
    service: Arc<Mutex<Service>>,
    on_death: Arc<OnDeath>,
}

impl Manager {
    fn handle(&self, call: &str, change: impl FnOnce(&mut Service)) -> BinderResult<()> {
        let mut service = lock(&self.service);
        report("manager", format!("{call} from pid {}", get_calling_pid()));
        change(&mut service);
        service.advance();
        Ok(())
    }
}

impl Interface for Manager {}

impl IActivityManager for Manager {
    fn bindService(&self, to: &Strong<dyn IServiceConnection>, auto: bool) -> BinderResult<()> {
        self.handle(&format!("bindService(autoCreate={auto})"), |service| {
            // Linked under the lock, so that a death notice cannot overtake the binding.
            if to.link_to_death_arc(&self.on_death).is_ok() {
                service.bind(to.clone(), auto, get_calling_pid());
            }
        })
    }

    fn unbindService(&self, connection: &Strong<dyn IServiceConnection>) -> BinderResult<()> {
        self.handle("unbindService()", |service| service.unbind(connection))
    }

    fn startService(&self) -> BinderResult<()> {
        self.handle("startService()", |service| service.set_started(true))
    }

    fn stopService(&self) -> BinderResult<()> {
        self.handle("stopService()", |service| service.set_started(false))
    }

    fn attachApplication(&self, application: &Strong<dyn IApplicationThread>) -> BinderResult<()> {
        self.handle("attachApplication()", |service| {
            if application.link_to_death_arc(&self.on_death).is_ok() {
                service.attach(application.clone(), get_calling_pid());
            }
        })
    }

    fn publishService(&self, token: i32, object: &SIBinder) -> BinderResult<()> {
        self.handle("publishService()", |service| service.publish(token, object))
    }

    fn unbindFinished(&self, token: i32, wants_rebind: bool) -> BinderResult<()> {
        self.handle("unbindFinished()", |service| {
            service.finish_unbind(token, wants_rebind);
        })
    }
}

fn main() -> Outcome {
    let mut arguments = std::env::args_os().skip(1);
    let program = arguments
        .next()
        .ok_or("usage: bind-manager SERVICE-PROGRAM [ARG]...")?;
    let service = Arc::new(Mutex::new(Service::new(program, arguments.collect())));
    let watched = Arc::clone(&service);
    let on_death = OnDeath::new(move |who| {
        let mut service = lock(&watched);
        service.forget(who);
        service.advance();
    });

    open_binder()?;
    hub::add_service(
        NAME,
        BnActivityManager::new_binder(Manager { service, on_death }),
    )?;
    report("manager", format_args!("registered as \"{NAME}\""));
    Ok(ProcessState::join_thread_pool()?)
}
