//! The language server, its verification worker and the debug adapter.
//!
//! Protocol handlers only pass closures to one analysis thread, which owns all state. Checks run in
//! a worker process, so the editor never waits for one and survives its crash.

mod analysis;
mod backend;
mod capabilities;
mod convert;
mod debugger;
mod disk;
mod documents;
mod features;
mod frames;
mod inbox;
mod outbox;
mod progress;
mod settings;
mod state;
mod tuning;
mod verification;
mod worker;

pub use backend::serve;
pub use debugger::debug;
pub use disk::{Disk, decode, models_in};
pub use settings::{Settings, Trigger};
pub use tuning::Tuning;
pub use worker::work;
