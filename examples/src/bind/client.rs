// SPDX-License-Identifier: GPL-2.0

//! A client of the bound service. Usage: `bind-client NAME`, with one command on each line of
//! standard input: `bind`, `bind-without-create`, `unbind`, `call`, `start` or `stop`.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};

use binder_examples::bind::IActivityManager::{IActivityManager, NAME};
use binder_examples::bind::ICounter::ICounter;
use binder_examples::bind::IServiceConnection::{BnServiceConnection, IServiceConnection};
use binder_examples::{OnDeath, Outcome, open_binder, report};
use rsbinder::{BinderResult, Interface, SIBinder, Strong, WIBinder, hub};

/// As in an Android app, pool threads only post events and the main thread acts on them.
enum Event {
    Command(String),
    Connected(Option<SIBinder>),
    Died(WIBinder),
    EndOfInput,
}

struct Connection(Sender<Event>);

impl Interface for Connection {}

impl IServiceConnection for Connection {
    fn connected(&self, service: Option<&SIBinder>) -> BinderResult<()> {
        self.0.send(Event::Connected(service.cloned())).ok();
        Ok(())
    }
}

struct Client {
    name: String,
    manager: Strong<dyn IActivityManager>,
    connection: Strong<dyn IServiceConnection>,
    on_death: Arc<OnDeath>,
    bound: bool,
    counter: Option<Strong<dyn ICounter>>,
}

impl Client {
    fn run(&mut self, command: &str) -> Outcome {
        match (command, &self.counter) {
            ("bind" | "bind-without-create", _) => {
                self.bound = true;
                self.manager
                    .bindService(&self.connection, command == "bind")?;
            }
            ("unbind", _) => {
                (self.bound, self.counter) = (false, None);
                self.manager.unbindService(&self.connection)?;
            }
            ("start", _) => self.manager.startService()?,
            ("stop", _) => self.manager.stopService()?,
            ("call", Some(counter)) => {
                report(
                    &self.name,
                    format!("increment() returned {}", counter.increment()?),
                );
            }
            ("call", None) => report(&self.name, "not connected"),
            _ => return Err(format!("unknown command {command:?}").into()),
        }
        Ok(())
    }

    fn connect(&mut self, service: Option<SIBinder>) {
        // A callback may have been on its way when we unbound, and a second binding repeats it.
        if !self.bound || service == self.counter.as_ref().map(SIBinder::from) {
            return;
        }
        // The restarted service's object can overtake the old one's death notice.
        self.disconnect();
        self.counter = service
            .filter(|service| service.link_to_death_arc(&self.on_death).is_ok())
            .and_then(|service| service.into_interface().ok());
        if self.counter.is_some() {
            report(&self.name, "onServiceConnected");
        }
    }

    fn notice_death(&mut self, dead: &WIBinder) {
        if self
            .counter
            .as_ref()
            .is_some_and(|it| *dead == it.as_binder())
        {
            report(&self.name, "death notice: the service is gone");
            self.disconnect();
        }
    }

    fn disconnect(&mut self) {
        if self.counter.take().is_some() {
            report(&self.name, "onServiceDisconnected");
        }
    }
}

fn main() -> Outcome {
    let name = std::env::args().nth(1).ok_or("usage: bind-client NAME")?;
    open_binder()?;
    let (post, events) = mpsc::channel();
    let post_death = post.clone();
    let mut client = Client {
        name,
        manager: hub::wait_for_interface(NAME)?,
        connection: BnServiceConnection::new_binder(Connection(post.clone())),
        on_death: OnDeath::new(move |who| drop(post_death.send(Event::Died(who.clone())))),
        bound: false,
        counter: None,
    };
    std::thread::spawn(move || {
        let commands = std::io::stdin().lines().map_while(Result::ok);
        commands
            .map(Event::Command)
            .chain([Event::EndOfInput])
            .try_for_each(|event| post.send(event))
    });

    for event in events {
        match event {
            Event::Command(command) => client.run(command.trim())?,
            Event::Connected(service) => client.connect(service),
            Event::Died(who) => client.notice_death(&who),
            Event::EndOfInput => break,
        }
    }
    Ok(())
}
