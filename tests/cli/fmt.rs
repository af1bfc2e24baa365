//! `tessera fmt`.

use crate::{assert_contains, command, finish, folder, in_examples};

#[test]
fn formats_in_place_and_leaves_broken_files_alone() {
    let broken = "place   Q = ;";
    let folder = folder(&[("a.tess", b"place  P=1;// kept"), ("b.tess", broken.as_bytes())]);
    let run = |words| finish(&mut command(folder.path(), words));
    let text = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let checked = run("fmt --check a.tess");
    assert_eq!((checked.status, checked.out.as_str()), (1, "a.tess\n"));
    assert_eq!(text("a.tess"), "place  P=1;// kept");
    let formatted = run("fmt .");
    assert_eq!(formatted.status, 2);
    assert_contains(formatted.err, "b.tess` is left as it is");
    assert_eq!([text("a.tess"), text("b.tess")], ["place P = 1; // kept\n", broken]);
    assert_eq!(run("fmt --check a.tess").status, 0);
}

#[test]
fn the_examples_are_formatted() {
    let run = in_examples("fmt --check .");
    assert_eq!((run.status, run.out.as_str()), (0, ""));
}
