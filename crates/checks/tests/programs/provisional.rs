//! Calls after the largest cycle of a program, at sizes that random programs do not have.

use alias_oracle_checks::Options;
use alias_oracle_engine::{Config, solve};
use alias_oracle_model::NodeId;
use pretty_assertions::assert_eq;

use crate::File;

/// Each round of the last loop brings a new receiver, whose vtable pointer the first loop never sees.
#[test]
fn a_call_finds_each_vtable_pointer_that_is_written_after_the_largest_cycle() {
    const SITES: u32 = 20;
    const STORES: u32 = 100;
    let (cycle, after) = (SITES + 1, SITES + 1 + STORES);
    let (call, exit) = (after + 1, after + 2);
    let sites = String::from_iter((0..=SITES).map(|site| format!("site #{site} Object#0\n")));
    let choice = |site| format!("{}: #2 = new #{site} goto ({}, {cycle})\n", site + 1, site + 2);
    let choices = String::from_iter((0..SITES - 1).map(choice));
    let stores = String::from_iter((cycle..after - 1).map(|node| format!("{node}: #2->#1 = #2\n")));
    let [a, b, c, d, e, f] = [1, 2, 3, 4, 5, 6].map(|more| exit + more);
    let text = format!(
        "alias-oracle listing 1
         class Object#0 words 2
         class First#1 words 0
         class Second#2 words 0
         {sites}
         global first#0 object #1
         global second#1 object #2
         table #0 (#1 => #1, #2 => #2)
         entries (main#0)
         function main#0 () entry 0 exit {exit}
           local receiver#2
           0: skip
           {choices} {SITES}: skip
           {stores} {}: skip goto ({cycle}, {after})
           {after}: *#2 = &#0
           {call}: #2 = call virtual #2 header table #0 () goto ({call}, {exit})
           {exit}: skip goto ()
         function First::m#1 () result #3 entry {a} exit {d}
           local next#3
           {a}: skip
           {b}: #3 = new #{SITES}
           {c}: *#3 = &#1
           {d}: skip goto ()
         function Second::m#2 (this#4) entry {e} exit {f}
           local this#4
           {e}: skip
           {f}: skip goto ()
         end",
        after - 1
    );
    let file = File::new("after.tac", &text);
    let (program, call) = (&file.program, NodeId(call));
    let solution = solve(program, Config::default());
    let second = *solution.targets(call).last().unwrap();
    assert_eq!(program.functions[second].name, "Second::m");
    assert_eq!(solution.receivers(call, second).len(), 1);
    file.assert_passes(&Options::default());
}
