//! The language server, its verification worker and the debug adapter.
//!
//! The editor's messages become jobs for one analysis thread, which owns all state. Checks run in
//! a worker process, so the editor never waits for one and survives its crash.

mod analysis;
mod capabilities;
mod configuration;
mod convert;
mod debugger;
mod decoding;
mod disk;
mod documents;
mod features;
mod frames;
mod import_graph;
mod importers;
mod inbox;
mod methods;
mod outbox;
mod params;
mod progress;
mod publishing;
mod rpc;
mod settings;
mod spellings;
mod stamp;
mod state;
mod sweeping;
mod tally;
mod tuning;
mod twins;
mod typing;
mod verification;
mod watching;
mod worker;

pub use debugger::debug;
pub use decoding::decode;
pub use disk::{Disk, models_in};
pub use inbox::serve;
pub use settings::{Settings, Trigger};
pub use sweeping::{Aim, Checked, Sweeper, Trial};
pub use tuning::Tuning;
pub use worker::work;
