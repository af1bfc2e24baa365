//! The engines that need no state space, on nets of counters, against the plain firing rule.

use std::time::Duration;

use budget::{Budget, Limits};
use tessera_verify::{Checker, Engine, Options, Verdict};

use crate::oracle::Oracle;
use crate::{build, counters};

#[test]
fn walks_equations_and_projections_agree_with_the_plain_rule() {
    let engines = [Engine::Walk, Engine::Equation, Engine::Reduction];
    let mut decided = [0; 3];
    let mut asked = 0;
    for seed in counters::seeds(200) {
        let net = build(&counters::model(seed));
        let oracle = Oracle::new(&net);
        if !oracle.is_exhaustive() {
            continue;
        }
        asked += net.properties.len();
        for (engine, decided) in engines.into_iter().zip(&mut decided) {
            // Only a walk does not end by itself.
            let time = Duration::from_millis(if engine == Engine::Walk { 10 } else { 60_000 });
            let budget = Budget::new(Limits { time, ..Limits::default() });
            let options =
                Options { engine, traces: seed % 2 == 0, vacuity: false, ..Options::default() };
            let mut checker = Checker::new(net.clone());
            let summary = checker.check(&net.properties, options, &budget, &mut |_| {});
            assert_eq!(checker.take_crashes(), [""; 0], "{engine:?} on {seed}");
            assert_eq!(oracle.objection(&summary), None, "{engine:?} on {seed}");
            let is_known = |verdict: &Verdict| !matches!(verdict, Verdict::Unknown(_));
            *decided +=
                summary.outcomes.iter().filter(|outcome| is_known(&outcome.verdict)).count();
        }
    }
    assert!(
        decided[0] > 0 && decided[1..].iter().all(|count| 4 * count > 3 * asked),
        "{decided:?} of {asked}"
    );
}
