//! The root's diagnostics without the whole net are those of the whole build, or there are none.

use std::path::Path;

use tessera_sema::{Parameters, Workspace};

use crate::with_stack;

const BASE: &str = "colset N = int with 1..3; place P: N = 1; place Q; val zero = 0;
    transition t(n: N) { take P(n); give P(n); } transition u { give Q; } transition v { take Q; }
    sync both = u, v; reachable fires: enabled(t);
    module M(k: int) { place In = 6 / k; transition go { when k > 5; take In; } }
    module Joins { transition own {} sync joined = own, t; }
    module Demands { initially #Q == 1; }
    instance first = M(1);";

/// The codes that `diagnose` gives once the root has changed from `before` to `now`.
#[track_caller]
fn diagnosed(base: [&str; 2], root: [&str; 2]) -> Option<Vec<&'static str>> {
    with_stack(|| {
        let mut workspace = Workspace::default();
        let [before, now] = [0, 1].map(|at| {
            let root = format!("import \"b.tess\"; {}", root[at]);
            let files = vec![("a.tess", root.as_str()), ("b.tess", base[at])];
            for path in workspace.changed(&files) {
                workspace.forget(&path);
            }
            workspace.program(Path::new("a.tess"), &files)
        });
        let found = now.diagnose(before.build(&Parameters::new()).sound_imports())?;
        let mut whole = now.build(&Parameters::new()).diagnostics;
        whole.retain(|found| found.is_error() || found.at.file == now.root);
        assert_eq!(found, whole, "{}", root[1]);
        Some(found.iter().map(|found| found.code).collect())
    })
}

#[test]
fn the_root_alone_gives_the_warnings_of_the_whole_build() {
    let cases: [(&str, &[&str]); 7] = [
        ("transition w(n: N) { take P(n); give Q; }", &[]),
        ("transition w(n: N) { when n > 3; take P(n); }", &["W0002"]),
        ("place Unused;", &["W0001"]),
        ("ltl l: G (enabled(both) || fired(first.go)) assuming weak t;", &[]),
        ("instance second = M(2); invariant i: #second.In > zero;", &[]),
        ("module O { transition w { when zero > 0; } } instance o = O;", &["W0002"]),
        ("invariant i: #Missing > 0;", &["E0203"]),
    ];
    for (root, codes) in cases {
        assert_eq!(diagnosed([BASE; 2], ["", root]).as_deref(), Some(codes), "{root}");
    }
}

#[test]
fn errors_of_the_build_and_a_say_in_the_imports_take_the_whole_build() {
    let roots = [
        "place R: N = 4;",
        "val bad = 1 / zero;",
        "instance second = M(0);",
        "transition w(n: int) { give Q; when n > 0; }",
        "reachable r: enabled(u);",
        "transition w {} sync s = w, t;",
        "instance joins = Joins;",
        "instance demands = Demands;",
        "constraint #Q > 0;",
        "var open: N = any;",
        "hints { order P > Q; }",
    ];
    for root in roots {
        assert_eq!(diagnosed([BASE; 2], ["", root]), None, "{root}");
    }
}

#[test]
fn a_measure_depends_on_the_transitions_and_the_start_of_every_file() {
    let timed = "place P = 1; transition t rate 1 { take P; }";
    let measure = "measure m: steady(#P);";
    assert_eq!(diagnosed([timed; 2], ["", measure]), Some(Vec::new()));
    assert_eq!(diagnosed([timed; 2], ["", "transition u rate 0 {}"]), Some(vec!["W0013"]));
    assert_eq!(diagnosed([BASE; 2], ["", measure]), None);
    assert_eq!(diagnosed([&format!("{timed} {measure}"); 2], ["", "transition u {}"]), None);
    assert_eq!(diagnosed([&format!("{timed} var b: bool = any;"); 2], ["", measure]), None);
}

#[test]
fn imports_are_not_taken_for_sound_on_other_grounds() {
    assert_eq!(diagnosed(["place P = 1;", "place P = 1 / 0;"], ["", ""]), None);
    let unbounded = "place P: int; transition t(n: int) { give P(n); }";
    assert_eq!(diagnosed([unbounded; 2], ["hints { unfold int: 2; }", ""]), None);
    let bound = "transition u(n: int) { take P(n); } sync s = t, u;";
    assert_eq!(diagnosed([unbounded; 2], [bound, ""]), None);
}
