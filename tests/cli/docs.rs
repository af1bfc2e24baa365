//! Every Tessera snippet in the docs is a whole model without errors.

use std::path::Path;

use crate::with_model;

#[test]
fn snippets_check() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    let mut snippets = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        for snippet in std::fs::read_to_string(&page).unwrap().split("```tessera\n").skip(1) {
            let snippet = snippet.split_once("```").unwrap().0;
            let run = with_model(snippet, "check a.tess");
            let expected = i32::from(snippet.contains("// violated"));
            assert_eq!(
                run.status,
                expected,
                "{}:\n{snippet}\n{}{}",
                page.display(),
                run.out,
                run.err
            );
            snippets += 1;
        }
    }
    assert!(snippets > 3);
}
