//! The command `tessera.sweep`.

use serde_json::json;

use crate::editor::{Editor, capable};
use crate::{assert_contains, editor};

const MODEL: &str = "param N = 1; place P = N; invariant few: #P < 3; bound most: #P;";

#[test]
fn a_sweep_opens_as_a_page_with_its_plot() {
    let mut capabilities = capable();
    capabilities["window"]["showDocument"] = json!({"support": true});
    let mut editor = Editor::new(capabilities, json!({}));
    editor.open("a.tess", MODEL);
    editor.command("tessera.sweep", "a.tess", Some("N=1..4"));
    let shown = editor.await_message("window/showDocument", |_| true);
    let path = url::Url::parse(shown["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    let page = std::fs::read_to_string(&path).unwrap();
    assert_contains(&page, "| 3 | ✗ violated | 3    |");
    assert_contains(&page, "**few** holds for N = 1 and 2, violated at 3 and 4");
    assert_contains(&page, "(plot.svg)");
    assert_contains(std::fs::read_to_string(path.with_file_name("plot.svg")).unwrap(), "<circle");
}

#[test]
fn a_mistake_in_the_ranges_is_told() {
    let mut editor = editor();
    editor.open("a.tess", MODEL);
    editor.command("tessera.sweep", "a.tess", Some("M=1..4"));
    let told = editor.await_message("window/showMessage", |_| true);
    assert_contains(&told["message"], "there is no parameter `M`");
    editor.command("tessera.sweep", "a.tess", Some("N=4..1"));
    assert_contains(serde_json::to_string(&editor.log).unwrap(), "the range `4..1` is empty");
}
