(** * The meet over paths

    A path is a list of nodes. The equations along it are those of [Equations.v], over a flow whose
    nodes are the positions in the list. *)

From AliasOracle Require Export Equations.

Section Path.
  Context (P : program) (path : list node_id).

  Definition visits (i : N) (n : node_id) : Prop := path !! N.to_nat i = Some n.
  Definition path_runs (i : N) (s : statement) : Prop := ∃ n, visits i n ∧ statement_at P n = Some s.

  Definition path_enters (i : N) (t : function_id) (j : N) : Prop :=
    ∃ c F, path_runs i (Call c) ∧ functions P !! t = Some F ∧ j = (i + 1)%N ∧ visits j (entry F).

  Definition succeeds (i j : N) : Prop := ∃ n m, visits i n ∧ visits j m ∧ next (whole P) n m.

  (** [path_next i j]: [j] comes next after [i] in the same activation. [path_exit t i j]: the
      activation of [t] that is at [i] goes on to its exit at [j]. *)
  Inductive path_next : N → N → Prop :=
    | next_statement i s : path_runs i s → is_call s = false → succeeds i (i + 1) → path_next i (i + 1)
    | next_call i t j :
        path_enters i t (i + 1) → path_exit t (i + 1) j → succeeds i (j + 1) → path_next i (j + 1)
  with path_exit : function_id → N → N → Prop :=
    | exit_here t F i : functions P !! t = Some F → visits i (exit F) → path_exit t i i
    | exit_later t i j k : path_next i j → path_exit t j k → path_exit t i k.

  (** Nothing is reached beyond a position that cannot come next, or a call to a target that the
      solution does not give. So the list may be any list. *)
  Definition along : flow := {|
    runs := path_runs;
    starts i := i = 0%N ∧ ∃ n, visits i n ∧ starts (whole P) n;
    next := path_next;
    enters := path_enters;
    returns i t j := path_enters i t (i + 1) ∧ path_exit t (i + 1) j;
  |}.

  Definition node_at (i : N) : node_id := default 0%N (path !! N.to_nat i).

  (** The state [S] along the path allows no start, successor or target but the one that the path has. *)
  Definition only_path (S : state) : Prop :=
    (∀ n, starts (whole P) n → visits 0 n) ∧
    (∀ i n, S (Reached (After i)) → next (whole P) (node_at i) n → ∃ j, path_next i j ∧ visits j n) ∧
    (∀ i t F, S (Target i t) → functions P !! t = Some F → visits (i + 1) (entry F)).
End Path.

Definition map_point (f : node_id → node_id) (p : point) : point :=
  match p with Before n => Before (f n) | After n => After (f n) end.

Definition map_item (f : node_id → node_id) (i : item) : item :=
  match i with
  | Reached p => Reached (map_point f p)
  | Fact p c l => Fact (map_point f p) c l
  | Demand p d => Demand (map_point f p) d
  | Target n t => Target (f n) t
  | Stored a => Stored a
  end.

(** Each item of an occurrence in some path, as an item of its node. *)
Definition meet_over_paths (P : program) (A : abstraction) (M : method) : state :=
  λ i, ∃ path j, least P A M (along P path) j ∧ i = map_item (node_at path) j.
