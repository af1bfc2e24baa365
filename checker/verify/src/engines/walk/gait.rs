//! The ways in which a walk on a circuit chooses its next event.

use fastrand::Rng;
use index_vec::IndexSlice;

use crate::engines::distance::scatter;
use crate::lower::{Circuit, EventId};

#[derive(Clone, Copy)]
pub(super) struct Gait {
    taste: Taste,
    /// Whether it keeps to one event for as long as it can, which moves many tokens the same way.
    pub repeats: bool,
    /// Says which events are liked.
    seed: u64,
}

#[derive(Clone, Copy)]
enum Taste {
    Uniform,
    /// Follows one token, and leaves the others where they are.
    Newest,
    /// The best liked of so many that are drawn.
    Biased(u32),
    /// The one that has fired least.
    Rare,
    /// Always the best liked, so that it soon comes round again.
    Settled,
}

impl Gait {
    pub(super) fn any(random: &mut Rng) -> Gait {
        let taste = match random.u8(..8) {
            0 => Taste::Uniform,
            1 => Taste::Newest,
            2 | 3 => Taste::Rare,
            _ => Taste::Biased(2 << random.u32(..5)),
        };
        Gait { taste, repeats: random.u8(..3) == 0, seed: random.u64(..) }
    }

    pub(super) fn settled(self) -> Gait {
        Gait { taste: Taste::Settled, repeats: false, ..self }
    }

    /// Nothing in a dead marking.
    pub(super) fn choose(
        self,
        circuit: &mut Circuit,
        firings: &IndexSlice<EventId, [u32]>,
        last: Option<EventId>,
        random: &mut Rng,
    ) -> Option<EventId> {
        if let Some(last) = last.filter(|last| self.repeats && circuit.is_enabled(*last))
            && random.u16(..) > 0
        {
            return Some(last);
        }
        let enabled = circuit.enabled();
        let liking = |event: &EventId| scatter(self.seed ^ u64::from(event.raw()));
        let (looks, choice) = match self.taste {
            Taste::Newest if random.u8(..8) > 0 => (1, enabled.last().copied()),
            Taste::Uniform | Taste::Newest => (1, random.choice(enabled).copied()),
            Taste::Biased(draws) => {
                let draws = enabled.len().min(draws as usize);
                (
                    draws,
                    (0..draws).filter_map(|_| random.choice(enabled).copied()).max_by_key(liking),
                )
            }
            Taste::Rare => {
                let draws = (2 * enabled.len()).min(16);
                (
                    draws,
                    (0..draws)
                        .filter_map(|_| random.choice(enabled).copied())
                        .min_by_key(|event| firings[*event]),
                )
            }
            Taste::Settled => (enabled.len(), enabled.iter().copied().max_by_key(liking)),
        };
        circuit.work += looks as u64;
        choice
    }
}
