//! Random place/transition nets made of small state machines, with questions that see little of them.

use fastrand::Rng;

const MACHINES: usize = 3;
const STATES: usize = 4;

fn place(random: &mut Rng) -> String {
    format!("P{}_{}", random.usize(..MACHINES), random.usize(..STATES))
}

fn net(random: &mut Rng) -> String {
    let mut text = String::new();
    let mut bodies = Vec::new();
    for machine in 0..MACHINES {
        for state in 0..STATES {
            let tokens = if state == 0 {
                [1, 1, 1, 2, 0][random.usize(..5)]
            } else {
                random.usize(..12) / 11
            };
            text += &format!("place P{machine}_{state} = {tokens};\n");
            for branch in 0..[1, 1, 1, 1, 2, 2, 0][random.usize(..7)] {
                let next = if branch == 0 && random.u8(..8) > 0 {
                    (state + 1) % STATES
                } else {
                    random.usize(..STATES)
                };
                let other = place(random);
                let more = match random.u8(..24) {
                    0 => format!("take {other};"),
                    1 => format!("give {other};"),
                    2 | 3 => format!("take {other}; give {};", place(random)),
                    4 => format!("read {other};"),
                    5 => format!("unless {other}({});", random.u8(1..3)),
                    6 => format!("take {other}(2); give {}(2);", place(random)),
                    7 => format!("give P{machine}_{next};"),
                    _ => String::new(),
                };
                bodies.push(format!("take P{machine}_{state}; give P{machine}_{next}; {more}"));
            }
        }
    }
    bodies.push(format!("take {}; give {};", place(random), place(random)));
    for (number, body) in bodies.iter().enumerate() {
        text += &format!("transition t{number} {{ {body} }}\n");
    }
    text
}

fn atom(random: &mut Rng) -> String {
    let one = place(random);
    match random.u8(..16) {
        0..5 => format!("(#{one} == 0)"),
        5..9 => format!("(#{one} >= 1)"),
        9 => format!("(#{one} == 1)"),
        10 => format!("(#{one} >= 2)"),
        11 => format!("(#{one} + #{} <= 1)", place(random)),
        12 => format!("(2 * #{one} > #{})", place(random)),
        13 => "enabled(t0)".into(),
        14 => format!("(#{one} > 0 && #{} > 0)", place(random)),
        _ => ["deadlock", "true", "!enabled(t0)"][random.usize(..3)].into(),
    }
}

fn formula(random: &mut Rng, is_ctl: bool, operators: usize) -> String {
    if operators == 0 {
        return atom(random);
    }
    let paths = if is_ctl { ["A", "E"][random.usize(..2)] } else { "" };
    let left = random.usize(..operators);
    let choice = random.usize(..12);
    if choice < 7 {
        let op = ["G", "F", "G", "F", "G", "F", "X"][choice];
        return format!("({paths}{op} {})", formula(random, is_ctl, operators - 1));
    }
    let p = formula(random, is_ctl, left);
    let q = formula(random, is_ctl, operators - 1 - left);
    let op = ["U", "R", "W"][random.usize(..3)];
    match choice {
        ..10 if is_ctl => format!("{paths}[{p} {op} {q}]"),
        ..10 => format!("({p} {op} {q})"),
        _ => format!("({p} {} {q})", ["&&", "||", "=>", "<=>"][random.usize(..4)]),
    }
}

/// A net with properties of every kind.
pub(crate) fn model(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text = net(random) + "invariant alive: !deadlock;\n";
    text += &format!("bound most: #{} + #{};\n", place(random), place(random));
    for number in 0..2 {
        text += &format!(
            "reachable r{number}: {} && ({} || {});\n",
            atom(random),
            atom(random),
            atom(random)
        );
        let operators = random.usize(1..4);
        text += &format!("ctl c{number}: {};\n", formula(random, true, operators));
        text += &format!("ltl l{number}: {};\n", formula(random, false, operators));
    }
    text
}

/// `PROPTEST_CASES` sets their number.
pub(crate) fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(usual)
}
