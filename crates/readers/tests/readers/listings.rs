//! The stored form of the model.

use alias_oracle_model::{
    Array, Call, Callee, Cause, ClassId, Dispatch, FunctionId, NodeId, Place, Statement, Step,
    TableId, Value, VariableId,
};
use pretty_assertions::assert_eq;

use crate::{TOUR_TAC, accept, reject};

#[test]
fn version_1_means_what_it_did() {
    let program = accept("t.tac", TOUR_TAC);
    let (object, temporary, global) = (VariableId(0), VariableId(1), VariableId(2));
    let node = |id| &program.nodes[NodeId(id)];
    assert_eq!(program.classes[ClassId(1)].name, "vtable for \"Y<é>\"\n");
    assert!(program.classes[ClassId(1)].outside && program.classes[ClassId(2)].layout.repeats);
    assert_eq!(
        program.classes[ClassId(2)].layout.arrays[0],
        Array { start: 1, stride: 4, count: 2 }
    );
    assert_eq!(program.entries, [FunctionId(0), FunctionId(1)]);
    assert_eq!(program.functions[FunctionId(1)].symbol.as_deref(), Some("_ZN1X1mEv"));
    assert_eq!(program.variables[temporary].span, None);
    let assignments = [
        (5, Place::Indirect(temporary, 1), Value::Read(Place::Member(object, 3))),
        (6, Place::Indirect(temporary, 0), Value::Address(object, 1)),
        (7, Place::Variable(global), Value::Shift(temporary, Step::Field(-1))),
        (8, Place::Variable(global), Value::Shift(temporary, Step::Field(0))),
        (9, Place::Variable(global), Value::Shift(temporary, Step::Index(4))),
        (10, Place::Variable(global), Value::Shift(temporary, Step::Anywhere)),
        (11, Place::Variable(global), Value::Function(FunctionId(1))),
        (12, Place::Member(object, 0), Value::Address(global, 0)),
    ];
    for (id, place, value) in assignments {
        assert_eq!(node(id).statement, Statement::Assign(place, value));
        assert_eq!(node(id).successors[..], [NodeId(id + 1)]);
    }
    let callee =
        Callee::Virtual { receiver: temporary, table: TableId(0), dispatch: Dispatch::Header };
    let call = Call { callee, arguments: Vec::new(), result: None };
    assert_eq!(node(19).statement, Statement::Call(Box::new(call)));
    assert_eq!(node(19).span.map(|span| (span.line, span.column)), Some((36, 7)));
    assert_eq!(node(20).statement, Statement::Probe(VariableId(4)));
    assert_eq!(node(20).successors[..], [4, 1, 21].map(NodeId));
}

#[test]
fn a_faulty_listing_is_blamed_at_its_line() {
    for (from, to, cause, line, message) in [
        (
            "listing 1",
            "listing 2",
            Cause::Syntax,
            2,
            "this release reads listings of version 1, not 2",
        ),
        ("probe call#4", "probe other#4", Cause::UnknownName, 37, "unknown variable `other#4`"),
        ("new X#0", "new #7", Cause::UnknownName, 21, "unknown site `#7`"),
        ("  21:", "  22:", Cause::Type, 38, "there is node 22 but no node 21"),
        ("  21:", "  20:", Cause::Type, 38, "node 20 is declared twice"),
        ("probe call#4", "probe a#0", Cause::Type, 37, "node 20: an object is used as a pointer"),
        ("words 9", "words 8", Cause::Type, 8, "class 2: an array overruns what holds it"),
        ("stride 4\n", "stride 4 more\n", Cause::Syntax, 26, "expected the end of the line"),
        ("\nend", "\nend\nend", Cause::Syntax, 47, "expected nothing after `end`"),
    ] {
        let error = reject("t.tac", &TOUR_TAC.replace(from, to));
        assert_eq!((error.cause(), error.line(), error.message()), (cause, line, message));
    }
}
