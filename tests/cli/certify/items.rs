//! A certificate as a set of items, any one of which can be taken out.

use std::collections::BTreeSet;

use alias_oracle::model::{ClassId, FunctionId, NodeId, VariableId};
use alias_oracle_engine::Location;

use super::certificate::Certificate;
use super::certificate::tries::{Trie, Tries};

/// A fact or a demand is given by the keys that lead to it from one part of a side.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    Reached { side: usize },
    Fact { side: usize, part: usize, keys: Vec<u64> },
    Demand { side: usize, part: usize, keys: Vec<u64> },
    Target(NodeId, FunctionId),
    Class(NodeId, ClassId),
    Pointee(NodeId, Location),
    Stored(VariableId),
}

pub fn of(certificate: &Certificate<'_>) -> BTreeSet<Item> {
    let mut items = BTreeSet::from_iter(certificate.store.iter().copied().map(Item::Stored));
    let paths = |trie, depth| paths(&certificate.tries, trie, depth).into_iter();
    for (side, state) in certificate.sides.iter().enumerate() {
        let Some(state) = state else { continue };
        items.insert(Item::Reached { side });
        for (part, &trie) in state.facts.iter().enumerate() {
            items.extend(paths(trie, 4).map(|keys| Item::Fact { side, part, keys }));
        }
        for (part, &trie) in state.demands.iter().enumerate() {
            items.extend(paths(trie, 2).map(|keys| Item::Demand { side, part, keys }));
        }
    }
    for (node, answer) in certificate.answers.iter() {
        items.extend(answer.targets.iter().map(|&target| Item::Target(node, target)));
        items.extend(answer.classes.iter().map(|&class| Item::Class(node, class)));
        items.extend(answer.pointees.iter().map(|&pointee| Item::Pointee(node, pointee)));
    }
    items
}

pub fn without<'p>(certificate: &Certificate<'p>, item: &Item) -> Certificate<'p> {
    let mut less = certificate.clone();
    match *item {
        Item::Reached { side } => less.sides[side] = None,
        Item::Fact { side, part, ref keys } => {
            let trie = &mut less.sides[side].as_mut().unwrap().facts[part];
            *trie = remove(&mut less.tries, *trie, keys);
        }
        Item::Demand { side, part, ref keys } => {
            let trie = &mut less.sides[side].as_mut().unwrap().demands[part];
            *trie = remove(&mut less.tries, *trie, keys);
        }
        Item::Target(node, target) => less.answers[node].targets.retain(|&t| t != target),
        Item::Class(node, class) => less.answers[node].classes.retain(|&c| c != class),
        Item::Pointee(node, pointee) => less.answers[node].pointees.retain(|&p| p != pointee),
        Item::Stored(object) => less.store.retain(|&a| a != object),
    }
    less
}

fn remove(tries: &mut Tries, trie: Trie, keys: &[u64]) -> Trie {
    let Some((&key, rest)) = keys.split_first() else { return Trie::EMPTY };
    let value = remove(tries, tries.get(trie, key), rest);
    tries.with(trie, key, value)
}

/// Each list of `depth` keys that leads to a member.
fn paths(tries: &Tries, trie: Trie, depth: usize) -> Vec<Vec<u64>> {
    if depth == 0 {
        return vec![Vec::new()];
    }
    let below = |key| {
        let rests = paths(tries, tries.get(trie, key), depth - 1);
        rests.into_iter().map(move |rest| [vec![key], rest].concat())
    };
    keys(tries, trie).into_iter().flat_map(below).collect()
}

fn keys(tries: &Tries, trie: Trie) -> Vec<u64> {
    if trie == Trie::EMPTY {
        return Vec::new();
    }
    let [here, zero, one] = tries.entries()[trie.0 as usize];
    let even = keys(tries, zero).into_iter().map(|key| 2 * key);
    let odd = keys(tries, one).into_iter().map(|key| 2 * key + 1);
    (here != Trie::EMPTY).then_some(1).into_iter().chain(even).chain(odd).collect()
}
