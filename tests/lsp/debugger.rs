//! The debug adapter.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::wire::Wire;
use crate::{TABLE, assert_contains, each};

struct Debugger {
    wire: Wire,
    folder: TempDir,
    console: String,
}

impl Debugger {
    /// Also gives the response to the launch.
    fn launch(text: &str, mut arguments: Value) -> (Debugger, Value) {
        let mut debugger = Debugger {
            wire: Wire::start("dap"),
            folder: TempDir::new().unwrap(),
            console: String::new(),
        };
        arguments["program"] = debugger.path();
        std::fs::write(debugger.folder.path().join("a.tess"), text).unwrap();
        assert_eq!(debugger.ask("initialize", json!({}))["supportsStepBack"], true);
        let launched = debugger.ask("launch", arguments);
        (debugger, launched)
    }

    fn path(&self) -> Value {
        json!(self.folder.path().join("a.tess"))
    }

    fn wait_for(&mut self, key: &str, value: &str) -> Value {
        loop {
            let mut message = self.wire.receive();
            self.console += message["body"]["output"].as_str().unwrap_or_default();
            if message[key] == value {
                let part = if message["success"] == false { "message" } else { "body" };
                return message[part].take();
            }
        }
    }

    /// The response's body, or its message of failure.
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        self.wire
            .send(json!({"seq": 1, "type": "request", "command": command, "arguments": arguments}));
        self.wait_for("type", "response")
    }

    /// Why it stopped, with the name and line of the top frame.
    fn go(&mut self, command: &str, arguments: Value) -> String {
        self.ask(command, arguments);
        let reason = self.wait_for("event", "stopped")["reason"].take();
        let top = self.ask("stackTrace", json!({"levels": 1}))["stackFrames"][0].take();
        format!("{}: {} @{}", reason.as_str().unwrap(), top["name"].as_str().unwrap(), top["line"])
    }

    fn scope(&mut self, frame: u32, name: &str) -> Vec<String> {
        let scopes = self.ask("scopes", json!({"frameId": frame}));
        let scope = scopes["scopes"]
            .as_array()
            .unwrap()
            .iter()
            .find(|scope| scope["name"] == name)
            .unwrap();
        each(&self.ask("variables", scope.clone())["variables"], "/value")
    }
}

const COUNTER: &str = "place N: int = 0;
transition up(n: int) {
  when n < 3; take N(n); give N(n + 1);
}
transition reset { take N(2); give N(0); }
transition crash(n: int) { when n == 3; take N(n); give N(1 / (n - 3)); }
invariant small: !(3 in N);";

#[test]
fn follows_a_counterexample_both_ways() {
    let (mut debugger, _) = Debugger::launch(COUNTER, json!({"property": "small"}));
    let none = || json!({});
    assert_eq!(debugger.go("configurationDone", none()), "entry: 1. up(n = 0) @2");
    assert_eq!(debugger.go("next", none()), "step: 2. up(n = 1) @2");
    assert_eq!(
        [debugger.scope(2, "Binding"), debugger.scope(2, "Marking"), debugger.scope(1, "Marking")],
        [["1"], ["1"], ["0"]]
    );
    assert_eq!(
        debugger.ask("evaluate", json!({"expression": "(n * 10, n in N)", "frameId": 2}))["result"],
        "(10, true)"
    );
    assert_contains(debugger.ask("evaluate", json!({"expression": "#M"})), "`M`");
    assert_eq!(debugger.go("continue", none()), "step: end of the trace @7");
    assert_contains(&debugger.console, "The trace ends here.");
    assert_eq!(debugger.go("next", none()), "exception: end of the trace @7");
    assert_contains(&debugger.console, "`crash(n = 3)` fails: division by zero.");
    assert_eq!(debugger.go("stepBack", none()), "step: 3. up(n = 2) @2");
    assert_eq!(
        each(&debugger.ask("stepInTargets", none())["targets"], "/label"),
        ["up(n = 2)", "reset"]
    );
    assert_eq!(debugger.go("stepIn", json!({"targetId": 2})), "step: 4. up(n = 0) @2");
    assert_eq!(debugger.go("restartFrame", json!({"frameId": 3})), "restart: 3. reset @5");
    assert_eq!(
        debugger.go("evaluate", json!({"expression": "fire 1", "context": "repl"})),
        "step: 4. crash(n = 3) @6"
    );
    assert_eq!(debugger.go("reverseContinue", none()), "entry: 1. up(n = 0) @2");
    debugger.ask("disconnect", none());
    assert!(debugger.wire.child.wait().unwrap().success());
}

#[test]
fn breakpoints_sit_on_transitions_and_an_endless_run_pauses() {
    let (mut debugger, _) = Debugger::launch(
        "place A = 1; place B;\ntransition a {\n take A; give B; }\ntransition b { take B; give A; }",
        json!({}),
    );
    let source = json!({"path": debugger.path()});
    let set = debugger.ask(
        "setBreakpoints",
        json!({"source": source, "breakpoints": [{"line": 1}, {"line": 3}]}),
    );
    assert_eq!(
        [each(&set["breakpoints"], "/verified"), each(&set["breakpoints"], "/line")],
        [["false", "true"], ["", "2"]]
    );
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 3. a @2");
    assert_eq!(debugger.go("reverseContinue", json!({})), "breakpoint: 1. a @2");
    debugger.ask("setBreakpoints", json!({"source": source, "breakpoints": []}));
    assert_eq!(debugger.go("continue", json!({})), "pause: 10001. a @2");
}

#[test]
fn a_launch_that_cannot_work_says_why() {
    let refusal = |text, arguments| Debugger::launch(text, arguments).1;
    assert_contains(refusal("\nplace P: Nothing;", json!({})), "a.tess:2: ");
    assert_contains(refusal(TABLE, json!({"property": "other"})), "no property `other`");
    assert_contains(refusal(TABLE, json!({"parameters": {"M": 1}})), "no parameter `M`");
    assert_contains(
        refusal("place P = 1; invariant one: #P == 1;", json!({"property": "one"})),
        "no trace to follow: one holds",
    );
}

#[cfg(unix)]
#[test]
fn frames_have_the_paths_that_the_editor_uses() {
    let (mut debugger, _) = Debugger::launch("place P = 1; transition t { read P; }", json!({}));
    let folder = debugger.folder.path().to_owned();
    std::fs::write(folder.join("top.tess"), "import \"a.tess\";").unwrap();
    std::os::unix::fs::symlink(&folder, folder.join("here")).unwrap();
    std::os::unix::fs::symlink("a.tess", folder.join("link.tess")).unwrap();
    for (program, source) in [("here/top.tess", "here/a.tess"), ("link.tess", "link.tess")] {
        debugger.ask("launch", json!({"program": folder.join(program)}));
        let frames = debugger.ask("stackTrace", json!({}));
        assert_eq!(frames["stackFrames"][0]["source"]["path"], json!(folder.join(source)));
    }
    for (name, breakpoints) in [("link.tess", json!([{"line": 1}])), ("a.tess", json!([]))] {
        let source = json!({"path": folder.join(name)});
        debugger.ask("setBreakpoints", json!({"source": source, "breakpoints": breakpoints}));
    }
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 2. t @1");
}

#[test]
fn the_console_tells_the_parameters_that_are_set() {
    let (mut debugger, _) = Debugger::launch(TABLE, json!({"settings": {"parameters": {"N": 2}}}));
    debugger.go("configurationDone", json!({}));
    assert_contains(&debugger.console, "N = 2, set by");
}

#[test]
fn follows_a_trace_from_its_start_and_takes_another() {
    let step = json!({"move": {"transition": "up", "values": []}, "firing": "up"});
    let start = json!([{"name": "level", "value": "2"}]);
    let trace = json!({"headline": "", "steps": [step], "why": [], "start": start});
    for arguments in [json!({"property": "stays_low"}), json!({"trace": trace})] {
        let (mut debugger, _) = Debugger::launch(crate::state::CLIMB, arguments);
        assert_contains(debugger.go("next", json!({})), "end of the trace");
        assert_contains(&debugger.console, "Starts with level: 2");
        assert_eq!(debugger.scope(2, "Just assigned"), ["2 → 3"]);
        let typed = |text: &str| json!({"expression": text, "context": "repl"});
        assert_contains(
            &debugger.ask("evaluate", typed("start"))["result"],
            "level = 2, of 1, 2, 3",
        );
        assert_eq!(debugger.go("evaluate", typed("start level = 1")), "entry: 1. up @2");
        assert_eq!(debugger.scope(1, "Marking"), ["1"]);
    }
}

/// Stops in `up` as this breakpoint says, and gives the answer to it.
fn break_in_up(debugger: &mut Debugger, mut breakpoint: Value) -> Value {
    breakpoint["line"] = 1.into();
    let arguments = json!({"source": {"path": debugger.path()}, "breakpoints": [breakpoint]});
    debugger.ask("setBreakpoints", arguments)["breakpoints"][0].take()
}

const CLIMB: &str = "transition up(n: int) { when n < 9; take N(n); give N(n + 1); }
place N: int = 0;
invariant low: !(9 in N);";

#[test]
fn breakpoints_heed_conditions_and_hit_counts() {
    let (mut debugger, _) = Debugger::launch(CLIMB, json!({}));
    let debugger = &mut debugger;
    break_in_up(debugger, json!({"condition": "n % 3 == 2 && n in N"}));
    debugger.go("configurationDone", json!({}));
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 3. up(n = 2) @1");
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 6. up(n = 5) @1");
    assert_eq!(debugger.go("reverseContinue", json!({})), "breakpoint: 3. up(n = 2) @1");
    break_in_up(debugger, json!({"condition": "n % 2 == 1", "hitCondition": "% 2"}));
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 4. up(n = 3) @1");
    assert_eq!(debugger.go("continue", json!({})), "breakpoint: 8. up(n = 7) @1");
    break_in_up(debugger, json!({"hitCondition": "2"}));
    assert_eq!(debugger.go("reverseContinue", json!({})), "breakpoint: 2. up(n = 1) @1");
    for (condition, said) in [("n", "is 2, not true or false"), ("m > 1", "`m > 1` fails")] {
        break_in_up(debugger, json!({"condition": condition}));
        assert_contains(debugger.go("continue", json!({})), "breakpoint");
        assert_contains(&debugger.console, said);
    }
    for (key, text, said) in [
        ("condition", "n >", "no expression"),
        ("hitCondition", "often", "`>= 3`"),
        ("logMessage", "here", "no logpoints"),
    ] {
        let answer = break_in_up(debugger, json!({key: text}));
        assert_eq!(answer["verified"], false);
        assert_contains(&answer["message"], said);
    }
}

#[test]
fn a_run_without_debugging_passes_breakpoints_and_ends() {
    for (launch, said) in [
        (json!({"noDebug": true}), "9. up(n = 8)\nNo transition is enabled.\nEnds in N: 9"),
        (json!({"noDebug": true, "property": "low"}), "9. up(n = 8)\nThe trace ends here."),
    ] {
        let (mut debugger, _) = Debugger::launch(CLIMB, launch);
        break_in_up(&mut debugger, json!({}));
        debugger.ask("configurationDone", json!({}));
        debugger.wait_for("event", "terminated");
        assert_contains(&debugger.console, said);
    }
}
