//! Orders of the vertices of a graph, which is given by each vertex's successors.

/// The strongly connected components, each before all that it leads to. Within one, vertices are
/// in reverse postorder.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut seen = vec![false; successors.len()];
    let mut order = Vec::new();
    (0..successors.len()).for_each(|root| postorder(successors, root, &mut seen, &mut order));
    let mut predecessors = vec![Vec::new(); successors.len()];
    let mut finish = vec![0; successors.len()];
    for (time, &vertex) in order.iter().enumerate() {
        successors[vertex].iter().for_each(|&next| predecessors[next].push(vertex));
        finish[vertex] = time;
    }
    seen.fill(false);
    let component_of = |&root: &usize| {
        let mut component = Vec::new();
        postorder(&predecessors, root, &mut seen, &mut component);
        component.sort_unstable_by_key(|&vertex| std::cmp::Reverse(finish[vertex]));
        component
    };
    order.iter().rev().map(component_of).filter(|component| !component.is_empty()).collect()
}

/// Appends the vertices not yet seen that `root` leads to, each after its successors.
pub fn postorder(successors: &[Vec<usize>], root: usize, seen: &mut [bool], out: &mut Vec<usize>) {
    let mut is_new = |vertex: usize| !std::mem::replace(&mut seen[vertex], true);
    let mut stack = Vec::from_iter(is_new(root).then(|| (root, successors[root].iter())));
    while let Some((vertex, untried)) = stack.last_mut() {
        match untried.find(|&&next| is_new(next)) {
            Some(&next) => stack.push((next, successors[next].iter())),
            None => {
                out.push(*vertex);
                stack.pop();
            }
        }
    }
}
