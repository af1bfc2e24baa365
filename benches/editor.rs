//! The language server's latencies and memory, measured through the protocol: `cargo bench --bench editor`.

#[path = "../tests/lsp/editor.rs"]
mod editor;
#[path = "../tests/lsp/wire.rs"]
mod wire;

use std::time::{Duration, Instant};

use editor::{Editor, capable};
use serde_json::{Value, json};

const FILES: usize = 50;
const DIAGNOSTICS: &str = "textDocument/publishDiagnostics";
const VERDICTS: &str = "tessera/verdicts";

/// Prints the median and the 95th percentile of the times that `job` gives.
fn measure(what: &str, runs: usize, job: impl FnMut(usize) -> Duration) -> Duration {
    let mut times = Vec::from_iter((0..runs).map(job));
    times.sort();
    let median = times[runs / 2];
    let high = times[(runs * 95).div_ceil(100) - 1];
    println!("{what:58} {:9.2} {:9.2}", median.as_secs_f64() * 1e3, high.as_secs_f64() * 1e3);
    high
}

fn timed<T>(job: impl FnOnce() -> T) -> Duration {
    let started = Instant::now();
    job();
    started.elapsed()
}

/// A field of a process's status, on Linux.
fn status(process: impl std::fmt::Display, file: &str, pick: impl Fn(&str) -> Option<u64>) -> u64 {
    std::fs::read_to_string(format!("/proc/{process}/{file}"))
        .ok()
        .and_then(|text| pick(&text))
        .unwrap_or(0)
}

fn megabytes(process: impl std::fmt::Display) -> u64 {
    status(process, "status", |text| {
        text.split("VmRSS:").nth(1)?.split_whitespace().next()?.parse().ok()
    }) / 1024
}

/// 200 lines of a model that imports the one before, so that the last file sees all 10,000.
fn generated(file: usize) -> String {
    let import =
        if file == 0 { "// The base.".into() } else { format!("import \"f{}.tess\";", file - 1) };
    let unit = |unit| {
        let n = format!("{file}_{unit}");
        format!(
            "/// Stage {n}.\ncolset Job{n} = with a{n} | b{n} | c{n};\ncolset Load{n} = product Job{n} * bool;\nplace In{n}: Job{n} = a{n};\nplace Out{n}: Load{n};\n\
            fun heavy{n}(j: Job{n}): bool = match j {{ a{n} => true, _ => false }};\n\n\
            transition work{n}(j: Job{n}) {{\n  when #Out{n} < 2;\n  take In{n}(j);\n  give Out{n}((succ(j), heavy{n}(j)));\n}}\n\n\
            transition back{n}(j: Job{n}, h: bool) {{\n  take Out{n}((j, h));\n  give In{n}(j);\n}}\n\n\
            invariant kept{n}: #In{n} + #Out{n} == 1;\n\n"
        )
    };
    format!("{import}\n{}", (0..10).map(unit).collect::<String>())
}

/// One keystroke that makes or mends a mistake in a guard, until the diagnostics for that text.
fn keystroke(editor: &mut Editor, name: &str, turn: usize) -> Duration {
    let (old, new) =
        [(" < 2;", " < 23;"), (" < 23;", " < 23x;"), (" < 23x;", " < 23;"), (" < 23;", " < 2;")]
            [turn % 4];
    timed(|| {
        editor.replace(name, old, new);
        editor.await_about(DIAGNOSTICS, name, |_| true)
    })
}

fn requests(editor: &mut Editor, name: &str, when: &str) {
    for (method, place) in
        [("completion", "take In$0"), ("completion", "when #Out49_0 < $0"), ("hover", "give O$0ut")]
    {
        measure(
            &format!("{method} after `{}`{when}", place.split("$0").next().unwrap_or("")),
            200,
            |_| timed(|| editor.ask(method, name, place, json!({}))),
        );
    }
}

fn workspace() {
    let mut editor = Editor::new(capable(), json!({"timeout": 600}));
    for file in 0..FILES {
        editor.write(&format!("f{file}.tess"), &generated(file));
    }
    let top = format!("f{}.tess", FILES - 1);
    for file in [0, FILES / 2, FILES - 1] {
        editor.open(&format!("f{file}.tess"), &generated(file));
    }
    editor.settle(&top);
    measure("keystroke to diagnostics, in the file that imports all", 400, |turn| {
        keystroke(&mut editor, &top, turn)
    });
    measure("keystroke to diagnostics, in the file that all import", 400, |turn| {
        keystroke(&mut editor, "f0.tess", turn)
    });
    editor.settle(&top);
    requests(&mut editor, &top, "");
    editor.open("endless.tess", "place P: int = 0; transition up(n: int) { take P(n); give P(n + 1); } invariant sound: !(-1 in P);");
    editor.await_about(VERDICTS, "endless.tess", |params| {
        params["properties"][0]["state"] == "running"
    });
    requests(&mut editor, &top, ", during a check");
    editor.command("tessera.stop", "endless.tess", None);
    let sizes = (0..5).map(|_| {
        for turn in 0..1000 {
            keystroke(&mut editor, &top, turn);
        }
        editor.log.clear();
        megabytes(editor.wire.child.id())
    });
    println!("server's MB after each 1,000 edits: {:?}", Vec::from_iter(sizes));
}

fn is_decided(params: &Value) -> bool {
    params["properties"].as_array().is_some_and(|all| {
        all.iter().all(|each| each["state"] == "holds" || each["state"] == "violated")
    })
}

/// Each save is the first in a new server, so nothing is remembered and the worker has to start.
fn saves() {
    let examples = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    for name in [
        "alternating_bit",
        "buffers",
        "database",
        "mutex",
        "philosophers",
        "philosophers.props",
        "producers",
        "producers.props",
    ]
    .map(|name| format!("{name}.tess"))
    {
        measure(&format!("save to all verdicts, {name}"), 20, |_| {
            let mut editor = Editor::new(capable(), json!({}));
            for entry in
                examples.read_dir().unwrap().flatten().filter(|entry| entry.path().is_file())
            {
                std::fs::copy(entry.path(), editor.folder.path().join(entry.file_name())).unwrap();
            }
            editor.open(&name, "broken");
            editor.settle(&name);
            editor.replace(
                &name,
                "broken",
                &std::fs::read_to_string(examples.join(&name)).unwrap(),
            );
            editor.settle(&name);
            timed(|| {
                editor.save(&name);
                editor.await_about(VERDICTS, &name, is_decided)
            })
        });
    }
}

/// The state equation would prove this invariant at once, so saturation alone is used.
fn heavy() {
    let model = include_str!("../examples/database.tess").replace("N = 4", "N = 64");
    let model = format!(
        "{}invariant bounded: #Waiting + #Performing <= N + 0;\n",
        model.split("invariant").next().unwrap_or("")
    );
    let mut editor = Editor::new(capable(), json!({"timeout": 600, "engine": "symbolic"}));
    let cold = measure("heavy model: cold check", 1, |_| {
        editor.open("a.tess", &model);
        timed(|| editor.await_about(VERDICTS, "a.tess", is_decided))
    });
    editor.settle("a.tess");
    measure("heavy model: comment edit to verdict", 100, |_| {
        editor.replace("a.tess", "// ", "// x");
        timed(|| editor.await_about(VERDICTS, "a.tess", is_decided))
    });
    let warm = measure("heavy model: changed invariant to verdict", 20, |turn| {
        editor.settle("a.tess");
        editor.replace("a.tess", &format!("N + {turn};"), &format!("N + {};", turn + 1));
        editor.save("a.tess");
        timed(|| editor.await_about(VERDICTS, "a.tess", is_decided))
    });
    println!(
        "a changed invariant is {:.0} times faster than cold",
        cold.as_secs_f64() / warm.as_secs_f64()
    );
    let worker = editor.statistics()["workerProcess"].clone();
    measure("stop until the worker has no thread running", 20, |_| {
        editor.command("tessera.rerun", "a.tess", None);
        std::thread::sleep(Duration::from_millis(700));
        let is_running = |task: std::fs::DirEntry| {
            std::fs::read_to_string(task.path().join("stat"))
                .is_ok_and(|stat| stat.contains(") R "))
        };
        timed(|| {
            editor.command("tessera.stop", "a.tess", None);
            while std::fs::read_dir(format!("/proc/{worker}/task"))
                .is_ok_and(|tasks| tasks.flatten().any(is_running))
            {
                std::thread::sleep(Duration::from_millis(1));
            }
        })
    });
}

fn main() {
    println!("{:58} {:>9} {:>9}", "milliseconds", "median", "95th");
    let wanted = std::env::args().nth(1).filter(|word| !word.starts_with('-'));
    let parts: [(&str, fn()); 3] = [("workspace", workspace), ("saves", saves), ("heavy", heavy)];
    for (_, run) in
        parts.into_iter().filter(|(name, _)| wanted.as_ref().is_none_or(|wanted| wanted == name))
    {
        run();
    }
}
