//! Measures how fast a check is going, and says when that is due to be told.

use std::time::Duration;

use crate::outcome::Headway;

const BEAT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Pulse {
    /// The time and the markings at the last beat.
    last: (Duration, u64),
}

impl Pulse {
    /// The headway with its rate, if a second has passed since the last.
    pub(super) fn beat(&mut self, now: Duration, headway: Headway) -> Option<Headway> {
        let (then, before) = self.last;
        let passed = now.checked_sub(then).filter(|passed| *passed >= BEAT)?;
        self.last = (now, headway.markings);
        let rate = headway.markings.saturating_sub(before) as f64 / passed.as_secs_f64();
        Some(Headway { rate: rate as u64, ..headway })
    }
}
