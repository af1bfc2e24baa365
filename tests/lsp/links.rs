//! Files that the editor reaches through symbolic links.

use serde_json::json;

use crate::editor;
use crate::editor::Editor;

impl Editor {
    fn link(&self, name: &str, target: &str) {
        std::os::unix::fs::symlink(target, self.folder.path().join(name)).unwrap();
    }
}

#[test]
fn each_uri_of_a_file_has_the_verdicts_of_its_own_text() {
    let mut editor = editor();
    let text = "place P = 1; bound most: #P;";
    editor.write("a.tess", text);
    editor.link("link.tess", "a.tess");
    editor.open("top.tess", "import \"a.tess\";");
    editor.open("a.tess", text);
    editor.open("link.tess", text);
    let verdicts = |editor: &mut Editor| {
        ["a.tess", "link.tess", "top.tess"].map(|name| editor.settle(name).concat())
    };
    assert_eq!(verdicts(&mut editor), ["most: ✓ = 1"; 3]);
    editor.replace("link.tess", "= 1", "= 2");
    editor.save("link.tess");
    assert_eq!(verdicts(&mut editor), ["most: ✓ = 1", "most: ✓ = 2", "most: ✓ = 2"]);
    editor.replace("a.tess", "= 1", "= 3");
    editor.save("a.tess");
    assert_eq!(verdicts(&mut editor), ["most: ✓ = 3", "most: ✓ = 2", "most: ✓ = 3"]);
    for name in ["a.tess", "link.tess"] {
        assert_eq!(editor.ask("definition", name, "#$0P", json!({}))["uri"], editor.uri(name));
    }
    editor.close("a.tess");
    editor.replace("link.tess", "= 2", "= 4");
    editor.save("link.tess");
    assert_eq!(editor.settle("link.tess"), ["most: ✓ = 4"]);
    assert_eq!(editor.settle("top.tess"), ["most: ✓ = 4"]);
}

#[test]
fn closed_files_are_named_through_the_link_that_the_editor_took() {
    let mut editor = editor();
    std::fs::create_dir(editor.folder.path().join("real")).unwrap();
    editor.link("link", "real");
    editor.write("real/base.tess", "place P = 1;");
    editor.write("real/props.tess", "import \"m.tess\"; invariant kept: #P == 1;");
    editor.open("link/m.tess", "import \"base.tess\"; transition t { take P; }");
    let found = editor.ask("definition", "link/m.tess", "take $0P", json!({}));
    assert_eq!(found["uri"], editor.uri("link/base.tess"));
    editor.settle("link/m.tess");
    assert_eq!(editor.published("link/props.tess")[0]["code"], "V0001");
}

#[test]
fn an_import_follows_a_link_that_comes_to_lead_elsewhere() {
    let mut editor = editor();
    editor.write("one.tess", "place P = 1;");
    editor.write("two.tess", "place P = 2;");
    editor.link("chosen.tess", "one.tess");
    editor.open("a.tess", "import \"chosen.tess\"; bound most: #P;");
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 1"]);
    editor.link("next", "two.tess");
    let folder = editor.folder.path();
    std::fs::rename(folder.join("next"), folder.join("chosen.tess")).unwrap();
    editor.save("a.tess");
    assert_eq!(editor.settle("a.tess"), ["most: ✓ = 2"]);
}
