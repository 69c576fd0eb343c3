// SPDX-License-Identifier: GPL-2.0

//! A client of the power service: calls it, is called back, and waits for its death.

use std::fmt::Display;
use std::sync::mpsc::{self, Sender};

use binder_examples::power::IPowerListener::{BnPowerListener, IPowerListener};
use binder_examples::power::IPowerManager::{IPowerManager, NAME};
use binder_examples::{OnDeath, Outcome, open_binder, report};
use rsbinder::{BinderResult, Interface, Strong, hub};

/// Runs on a pool thread, and hands each change to the main thread.
struct Listener(Sender<bool>);

impl Interface for Listener {}

impl IPowerListener for Listener {
    fn onInteractiveChanged(&self, interactive: bool) -> BinderResult<()> {
        self.0.send(interactive).ok();
        Ok(())
    }
}

fn step(event: impl Display) {
    report("client", event);
}

fn ask_if_interactive(power: &Strong<dyn IPowerManager>) {
    match power.isInteractive() {
        Ok(answer) => step(format_args!("isInteractive() returned {answer}")),
        Err(status) => step(format_args!(
            "isInteractive() failed: {:?}",
            status.transaction_error()
        )),
    }
}

fn main() -> Outcome {
    open_binder()?;
    let power: Strong<dyn IPowerManager> = hub::wait_for_interface(NAME)?;
    step(format_args!("looked up \"{NAME}\""));

    ask_if_interactive(&power);
    power.goToSleep()?;
    ask_if_interactive(&power);

    let (changed, changes) = mpsc::channel();
    power.registerListener(&BnPowerListener::new_binder(Listener(changed)))?;
    power.wakeUp()?;
    let interactive = changes.recv()?;
    step(format_args!(
        "called back: onInteractiveChanged({interactive})"
    ));

    let (died, deaths) = mpsc::channel();
    let recipient = OnDeath::new(move |_| {
        died.send(()).ok();
    });
    power.link_to_death_arc(&recipient)?;
    step("asked for a death notice");
    deaths.recv()?;
    step("death notice: the service is gone");
    ask_if_interactive(&power);
    Ok(())
}
