// SPDX-License-Identifier: GPL-2.0

//! The generated interfaces, and the little that the example programs share.

use std::fmt::Display;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rsbinder::{DeathRecipient, ProcessState, WIBinder, thread_state};

rsbinder::include_aidl!("interfaces");

/// What each program's `main` returns.
pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Opens and maps the Binder device and starts the threads that serve incoming calls.
pub fn open_binder() -> Outcome {
    ProcessState::init_default()?;
    ProcessState::start_thread_pool();
    Ok(())
}

/// Prints one line of the timeline.
pub fn report(actor: &str, event: impl Display) {
    println!("{actor:<8} {:>5}  {event}", std::process::id());
}

/// The sender of the call being served, as stamped by the driver.
pub fn caller() -> String {
    let (pid, uid) = (
        thread_state::get_calling_pid(),
        thread_state::get_calling_uid(),
    );
    format!("pid {pid}, uid {uid}")
}

/// Locks `state`, even if a call panicked while holding it.
pub fn lock<T>(state: &Mutex<T>) -> MutexGuard<'_, T> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A closure that receives death notices. It must outlive its links, which hold it weakly.
pub struct OnDeath(Box<dyn Fn(&WIBinder) + Send + Sync>);

impl OnDeath {
    pub fn new(action: impl Fn(&WIBinder) + Send + Sync + 'static) -> Arc<Self> {
        Arc::new(Self(Box::new(action)))
    }
}

impl DeathRecipient for OnDeath {
    fn binder_died(&self, who: &WIBinder) {
        (self.0)(who);
    }
}
