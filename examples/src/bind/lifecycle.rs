// SPDX-License-Identifier: GPL-2.0

//! The rules of a bound service. Events only record facts; [`Service::advance`] then sends
//! whatever those facts call for.
//!
//! Everything sent is a oneway, so the manager's lock may be held. A oneway that fails is
//! ignored: its target is dead, and the death notice puts things right.

use std::ffi::OsString;
use std::process::{Child, Command};

use binder_examples::bind::IApplicationThread::IApplicationThread;
use binder_examples::bind::IServiceConnection::IServiceConnection;
use binder_examples::report;
use rsbinder::{SIBinder, Strong, WIBinder};

struct Binding {
    connection: Strong<dyn IServiceConnection>,
    auto_create: bool,
    pid: i32,
    connected: bool,
}

/// What the service was last told about its clients.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Created,
    Bound,
    Unbinding,
    WantsRebind,
    /// `onUnbind` returned false: later clients get the cached object, unannounced.
    Indifferent,
}

/// One life of the service, from `onCreate` to `onDestroy`.
struct Instance {
    phase: Phase,
    object: Option<SIBinder>,
}

#[derive(Default)]
pub struct Service {
    program: OsString,
    arguments: Vec<OsString>,
    process: Option<Child>,
    application: Option<Strong<dyn IApplicationThread>>,
    instance: Option<Instance>,
    token: i32,
    started: bool,
    bindings: Vec<Binding>,
}

impl Service {
    pub fn new(program: OsString, arguments: Vec<OsString>) -> Self {
        Self {
            program,
            arguments,
            ..Self::default()
        }
    }

    pub fn bind(
        &mut self,
        connection: Strong<dyn IServiceConnection>,
        auto_create: bool,
        pid: i32,
    ) {
        self.bindings.push(Binding {
            connection,
            auto_create,
            pid,
            connected: false,
        });
    }

    /// An object always arrives as the same handle, so connections can be compared.
    pub fn unbind(&mut self, connection: &Strong<dyn IServiceConnection>) {
        self.bindings
            .retain(|binding| binding.connection != *connection);
    }

    pub fn set_started(&mut self, started: bool) {
        self.started = started;
    }

    /// The pid comes from the driver, so no other process can pose as the service.
    pub fn attach(&mut self, application: Strong<dyn IApplicationThread>, pid: i32) {
        if self.process.as_ref().map(Child::id) == Some(pid.cast_unsigned()) {
            self.application = Some(application);
        }
    }

    pub fn publish(&mut self, token: i32, object: &SIBinder) {
        if let Some(instance) = self.instance_of(token) {
            instance.object = Some(object.clone());
        }
    }

    pub fn finish_unbind(&mut self, token: i32, wants_rebind: bool) {
        if let Some(instance) = self.instance_of(token) {
            instance.phase = if wants_rebind {
                Phase::WantsRebind
            } else {
                Phase::Indifferent
            };
        }
    }

    fn instance_of(&mut self, token: i32) -> Option<&mut Instance> {
        self.instance.as_mut().filter(|_| token == self.token)
    }

    /// Drops what belonged to a dead process, the service's or a client's.
    pub fn forget(&mut self, dead: &WIBinder) {
        if self
            .application
            .take_if(|it| *dead == it.as_binder())
            .is_some()
        {
            report("manager", "death notice: the service's process is gone");
            if let Some(mut process) = self.process.take() {
                process.wait().ok();
            }
            self.instance = None;
            // Clients need no message: they get their own death notice.
            self.bindings.iter_mut().for_each(|it| it.connected = false);
        }
        for Binding { pid, .. } in self
            .bindings
            .extract_if(.., |it| *dead == it.connection.as_binder())
        {
            report(
                "manager",
                format!("death notice: dropped a binding of pid {pid}"),
            );
        }
    }

    pub fn advance(&mut self) {
        let needed = self.started || self.bindings.iter().any(|binding| binding.auto_create);
        match (self.application.clone(), needed) {
            (Some(application), true) => self.keep_alive(&*application),
            (Some(application), false) => self.destroy(&*application),
            (None, true) => self.start_process(),
            (None, false) => {}
        }
    }

    fn start_process(&mut self) {
        if let Some(Ok(None)) = self.process.as_mut().map(Child::try_wait) {
            return; // It is running, and has yet to attach.
        }
        report("manager", "starting the service's process");
        self.process = Command::new(&self.program)
            .args(&self.arguments)
            .spawn()
            .inspect_err(|error| eprintln!("cannot start {:?}: {error}", self.program))
            .ok();
    }

    fn keep_alive(&mut self, application: &dyn IApplicationThread) {
        let instance = self.instance.get_or_insert_with(|| {
            self.token = self.token.wrapping_add(1);
            application.scheduleCreateService().ok();
            Instance {
                phase: Phase::Created,
                object: None,
            }
        });
        let has_clients = !self.bindings.is_empty();
        (_, instance.phase) = match (instance.phase, has_clients) {
            (Phase::Created, true) => (application.scheduleBindService(self.token), Phase::Bound),
            (Phase::WantsRebind, true) => (application.scheduleRebindService(), Phase::Bound),
            (Phase::Bound, false) => (
                application.scheduleUnbindService(self.token),
                Phase::Unbinding,
            ),
            (unchanged, _) => (Ok(()), unchanged),
        };
        if let Some(object) = &instance.object {
            for binding in self.bindings.iter_mut().filter(|it| !it.connected) {
                binding.connected = true;
                binding.connection.connected(Some(object)).ok();
            }
        }
    }

    /// As on Android, the empty process stays for next time.
    fn destroy(&mut self, application: &dyn IApplicationThread) {
        let Some(instance) = self.instance.take() else {
            return;
        };
        // Bindings without auto-create do not keep the service alive. They wait for the next.
        for binding in self.bindings.iter_mut().filter(|it| it.connected) {
            binding.connected = false;
            binding.connection.connected(None).ok();
        }
        if instance.phase == Phase::Bound {
            application.scheduleUnbindService(self.token).ok();
        }
        application.scheduleDestroyService().ok();
    }
}
