//! Imports run one way, in the order in which `lib.rs` declares the modules.

use std::path::{Path, PathBuf};

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn no_module_imports_a_later_one() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let door = std::fs::read_to_string(source.join("lib.rs")).unwrap();
    let declared = door.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    let layers = Vec::from_iter(declared);
    assert!(layers.len() > 5);
    for (at, layer) in layers.iter().enumerate() {
        for file in files(&source.join(layer)) {
            let text = std::fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
            for path in code.split("crate::").skip(1) {
                let used = path.split(|next: char| !next.is_alphanumeric()).next().unwrap();
                assert!(layers[..=at].contains(&used), "{} uses `{used}`", file.display());
            }
        }
    }
}
