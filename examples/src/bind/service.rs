// SPDX-License-Identifier: GPL-2.0

//! The service's process, started by the manager. It registers nothing: its objects travel
//! only as arguments. With `--want-rebind`, `onUnbind` returns true.

use std::sync::atomic::{AtomicI32, Ordering};

use binder_examples::bind::IActivityManager::{IActivityManager, NAME};
use binder_examples::bind::IApplicationThread::{BnApplicationThread, IApplicationThread};
use binder_examples::bind::ICounter::{BnCounter, ICounter};
use binder_examples::{OnDeath, Outcome, caller, open_binder, report};
use rsbinder::{BinderResult, Interface, ProcessState, Strong, hub};

/// Lives for as long as any process holds a handle to it.
#[derive(Default)]
struct Counter(AtomicI32);

impl Interface for Counter {}

impl ICounter for Counter {
    fn increment(&self) -> BinderResult<i32> {
        report("service", format_args!("increment() from {}", caller()));
        Ok(self.0.fetch_add(1, Ordering::Relaxed).wrapping_add(1))
    }
}

struct Application {
    manager: Strong<dyn IActivityManager>,
    wants_rebind: bool,
}

impl Interface for Application {}

impl IApplicationThread for Application {
    fn scheduleCreateService(&self) -> BinderResult<()> {
        report("service", "onCreate");
        Ok(())
    }

    fn scheduleBindService(&self, token: i32) -> BinderResult<()> {
        report("service", "onBind");
        let counter = BnCounter::new_binder(Counter::default());
        self.manager.publishService(token, &counter.as_binder())
    }

    fn scheduleRebindService(&self) -> BinderResult<()> {
        report("service", "onRebind");
        Ok(())
    }

    fn scheduleUnbindService(&self, token: i32) -> BinderResult<()> {
        report("service", format!("onUnbind returns {}", self.wants_rebind));
        self.manager.unbindFinished(token, self.wants_rebind)
    }

    fn scheduleDestroyService(&self) -> BinderResult<()> {
        report("service", "onDestroy");
        Ok(())
    }
}

fn main() -> Outcome {
    open_binder()?;
    let manager: Strong<dyn IActivityManager> = hub::wait_for_interface(NAME)?;
    let leave_with_manager = OnDeath::new(|_| std::process::exit(0));
    manager.link_to_death_arc(&leave_with_manager)?;

    report("service", "process started");
    manager.attachApplication(&BnApplicationThread::new_binder(Application {
        manager: manager.clone(),
        wants_rebind: std::env::args_os().any(|argument| argument == "--want-rebind"),
    }))?;
    Ok(ProcessState::join_thread_pool()?)
}
