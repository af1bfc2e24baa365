//! What a caller may choose about a check.

use crate::engines::Engine;
use crate::outcome::Detail;

/// How to check, and what to find out beside the verdicts.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub engine: Engine,
    /// Whether verdicts are to come with traces.
    pub traces: bool,
    /// Whether to follow the net's hints.
    pub hints: bool,
    /// Whether to look for premises that are never true in the properties that hold.
    pub vacuity: bool,
    /// How much to count of the state space, if anything.
    pub census: Option<Detail>,
}

impl Default for Options {
    fn default() -> Options {
        Options { engine: Engine::Auto, traces: true, hints: true, vacuity: true, census: None }
    }
}
