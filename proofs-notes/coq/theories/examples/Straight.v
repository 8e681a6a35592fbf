(** * Programs of one function, over the classes of the paper's examples *)

From AliasOracle Require Export Build.

Definition X : class_id := 0%N.
Definition Y : class_id := 1%N.
Definition Z' : class_id := 2%N.
Definition W : class_id := 3%N.
Definition f : Z := 1.
Definition g : Z := 2.

(** [main] is the function 0, and its entry the node 0. Each statement goes on to the next, and to
    its further successors. The function [c + 1] is the empty method of the class [c]. *)
Definition program_of (locals : nat) (site_classes : list class_id) (body : list (statement * list node_id)) : program :=
  let last := N.of_nat (S (length body)) in
  let all := [X; Y; Z'; W] in
  let method c := [Node Skip [last + 2 * c + 2] (c + 1); Node Skip [] (c + 1)]%N in {|
    classes := numbered (replicate 4 (flat 3));
    variables := numbered (replicate locals (Declare None (Some 0%N)));
    sites := numbered site_classes;
    functions := numbered (Define [] None 0 last :: ((λ c, Define [] None (last + 2 * c + 1) (last + 2 * c + 2))%N <$> all));
    nodes := numbered (imap (λ i s, Node s.1 (s.2 ++ [N.of_nat (S i)]) 0) ((Skip, []) :: body) ++
      Node Skip [] 0 :: (all ≫= method));
    entries := [0%N];
  |}.

Definition set (l : place) (r : expression) : statement * list node_id := (Assign l r, []).
Definition vfun (x : variable_id) : statement * list node_id :=
  (Call (MakeCall (Virtual x [(X, 1); (Y, 2); (Z', 3); (W, 4)]%N ByClass) [] None), []).
