(** * The claims about whole sets

    They name sets by number and mention no node, so that many nodes share each. *)

From AliasOracle Require Export Survey Goals.

(** Where the value of a right side comes from. *)
Inductive source :=
  | Held (i : set_id)
  | Shifted (i : set_id) (s : step)
  | Loaded (bases : set_id) (f : Z) (memory : set_id)
  | Just (l : location).

(** Something to ask of a cell. *)
Inductive task :=
  | Demanded (demands : set_id)
  | Undemanded (demands : set_id)
  | Addressed (addresses : set_id)      (* its owner's address is demanded, if it occurs *)
  | Supplies (facts i : set_id)         (* what it holds is in the set *)
  | Receives (facts : set_id) (s : source).

Inductive claim :=
  | Within (but : option variable_id) (i j : set_id)
  | FactsWithin (but : option variable_id) (i j : set_id)
  | Shifts (i : set_id) (s : step) (j : set_id)
  | Each (bases : set_id) (f : Z) (t : task)     (* of the cells one [Field f] from the bases *)
  | Lacks (i : set_id) (c : class_id).

#[global] Instance step_eq_dec : EqDecision step.
Proof. solve_decision. Defined.
#[global] Instance source_eq_dec : EqDecision source.
Proof. solve_decision. Defined.
#[global] Instance task_eq_dec : EqDecision task.
Proof. solve_decision. Defined.
#[global] Instance claim_eq_dec : EqDecision claim.
Proof. solve_decision. Defined.

(** Any function would do: a poor one costs only time. *)
Definition hash (c : claim) : positive :=
  let mix (a b : positive) := (a~0~0~0~0~0 + a + b)%positive in
  let of_source s :=
    match s with Held i | Shifted i _ => i | Loaded i _ j => mix i j | Just l => owner_key l.1 end in
  match c with
  | Within _ i j | FactsWithin _ i j | Shifts i _ j => mix i j
  | Lacks i c => mix i (N.succ_pos c)
  | Each i f t =>
      mix (mix i (offset_key (Some f)))
        match t with
        | Demanded j | Undemanded j | Addressed j => j
        | Supplies j k => mix j k
        | Receives j s => mix j (of_source s)
        end
  end.

(** ** The cells of a location, without visiting the later elements of arrays *)

Fixpoint range (length : nat) (first : Z) : list Z :=
  match length with O => [] | S length => first :: range length (first + 1) end.

Definition without_later (a : array) (span : Z * Z) : list (Z * Z) :=
  filter (λ span, span.1 < span.2) [(span.1, span.2 `min` (start a + stride a)); (span.1 `max` finish a, span.2)].

Definition cell_spans (L : layout) : list (Z * Z) := foldr (λ a, mbind (without_later a)) [(0, words L)] (arrays L).

Definition cell_list (P : program) (l : location) : list location :=
  let L := owner_layout P l.1 in
  match l.2 with
  | Some k => if decide (k < words L) then [l] else []
  | None => span ← cell_spans L; (λ k, (l.1, Some k)) <$> range (Z.to_nat (span.2 - span.1)) span.1
  end.

Lemma elem_of_range length first k : first ≤ k < first + Z.of_nat length → k ∈ range length first.
Proof.
  revert first. induction length as [|length IH]; intros first ?; [lia|].
  destruct (decide (k = first)) as [->|]; [left|right; apply IH; lia].
Qed.

Lemma cell_spans_complete L k : is_cell L k → ∃ span, span ∈ cell_spans L ∧ span.1 ≤ k < span.2.
Proof.
  intros [? Hlater]. unfold cell_spans. induction Hlater as [|a l ? _ (span & ? & ?)]; [eexists; by split; [left|]|].
  assert (∃ part, part ∈ without_later a span ∧ part.1 ≤ k < part.2) as (part & ? & ?).
  { unfold without_later. destruct (decide (k < start a + stride a)); eexists; rewrite elem_of_list_filter;
      [split; [split; [|left]|]|split; [split; [|right; left]|]]; simpl; lia. }
  exists part. split; [|done]. apply elem_of_list_bind. eauto.
Qed.

Lemma cell_list_complete P l c : cells P l c → c ∈ cell_list P l.
Proof.
  destruct l as [o [k|]]; unfold cell_list; simpl; [intros [-> ?]; rewrite decide_True by done; left|].
  intros (k & -> & (span & ? & ?)%cell_spans_complete). apply elem_of_list_bind. exists span. split; [|done].
  apply elem_of_list_fmap. exists k. split; [done|]. apply elem_of_range. lia.
Qed.

Section Claims.
  Context (P : program) (V : survey) (T : table).
  Notation goal := (goal claim).
  Notation has := (has T).
  Notation value_at := (value_at T).

  (** ** What they mean *)

  Definition spared (but : option variable_id) (c : location) : bool :=
    match but with Some x => negb (bool_decide (c.1 = One (OfVariable x))) | None => true end.

  Definition subset (i j : set_id) : Prop := ∀ l, has i l → has j l.

  Definition each_cell (bases : set_id) (f : Z) (Q : location → Prop) : Prop :=
    ∀ l l' c, has bases l → move P l (Field f) = Some l' → cells P l' c → in_registerb P V c.1 = false ∧ Q c.

  Definition given (s : source) (j : set_id) : Prop :=
    match s with
    | Held i => subset i j
    | Shifted i s => ∀ l l', has i l → move P l s = Some l' → has j l'
    | Loaded bases f memory => each_cell bases f (λ c, subset (value_at memory c) j)
    | Just l => has j l
    end.

  Definition performed (t : task) (c : location) : Prop :=
    match t with
    | Demanded i => has i c
    | Undemanded i => ¬ has i c
    | Addressed i => c.1 ∈ occurring V → has i (c.1, Some 0)
    | Supplies facts j => subset (value_at facts c) j
    | Receives facts s => given s (value_at facts c)
    end.

  Definition means (c : claim) : Prop :=
    match c with
    | Within but i j => ∀ l, spared but l → has i l → has j l
    | FactsWithin but i j => ∀ c, spared but c → subset (value_at i c) (value_at j c)
    | Shifts i s j => given (Shifted i s) j
    | Each bases f t => each_cell bases f (performed t)
    | Lacks i c => ∀ l, has i l → owner_class P l.1 ≠ Some c
    end.

  (** ** How they are checked *)

  Definition is_trivial (i j : set_id) : bool := (i =? j)%positive || (i =? 1)%positive.
  Definition set_within (but : option variable_id) (i j : set_id) : goal :=
    if is_trivial i j then Assert true else Claim (Within but i j).
  Definition facts_within (but : option variable_id) (i j : set_id) : goal :=
    if is_trivial i j then Assert true else Claim (FactsWithin but i j).

  Definition gives (s : source) (j : set_id) : goal :=
    match s with
    | Held i => set_within None i j
    | Shifted i s => Claim (Shifts i s j)
    | Loaded bases f memory => Claim (Each bases f (Supplies memory j))
    | Just l => Assert (has j l)
    end.

  Definition perform (t : task) (c : location) : goal :=
    match t with
    | Demanded i => Assert (has i c)
    | Undemanded i => Assert (negb (has i c))
    | Addressed i => Assert (negb (bool_decide (c.1 ∈ occurring V)) || has i (c.1, Some 0))
    | Supplies facts j => set_within None (value_at facts c) j
    | Receives facts s => gives s (value_at facts c)
    end.

  Definition expand (c : claim) : goal :=
    match c with
    | Within but i j => Every (differing T i j) (λ l, Assert (has j l || negb (spared but l)))
    | FactsWithin but i j =>
        Every (differing T i j) (λ c, when (spared but c) (set_within None (value_at i c) (value_at j c)))
    | Shifts i s j => Every (members T i) (λ l, Assert (from_option (has j) true (move P l s)))
    | Each bases f t =>
        Every (members T bases) (λ l,
          Every (from_option (cell_list P) [] (move P l (Field f))) (λ c,
            Assert (negb (in_registerb P V c.1)) AND perform t c))
    | Lacks i c => Every (members T i) (λ l, Assert (negb (bool_decide (owner_class P l.1 = Some c))))
    end.

  Context (HT : table_ok T).
  Notation met := (met means).

  Lemma is_trivial_spec i j : is_trivial i j = true → i = j ∨ i = 1%positive.
  Proof. unfold is_trivial. by rewrite orb_true_iff, !Pos.eqb_eq. Qed.

  Lemma set_within_sound but i j : met (set_within but i j) → means (Within but i j).
  Proof.
    unfold set_within. destruct (is_trivial i j) eqn:H; [|done].
    apply is_trivial_spec in H as [->| ->]; [by intros _ l|by intros _ l _ ?%has_empty].
  Qed.

  Lemma subset_sound i j : met (set_within None i j) → subset i j.
  Proof. intros H%set_within_sound l. by apply H. Qed.

  Lemma facts_within_sound but i j : met (facts_within but i j) → means (FactsWithin but i j).
  Proof.
    unfold facts_within. destruct (is_trivial i j) eqn:H; [|done].
    apply is_trivial_spec in H as [->| ->]; intros _ c _ l; [done|].
    rewrite value_at_empty by done. by intros ?%has_empty.
  Qed.

  Lemma gives_sound s j : met (gives s j) → given s j.
  Proof. destruct s; [apply subset_sound|done..]. Qed.

  Lemma perform_sound t c : met (perform t c) → performed t c.
  Proof.
    destruct t; [done|apply negb_prop_elim| |apply subset_sound|apply gives_sound].
    simpl. intros H ?. by rewrite bool_decide_eq_true_2 in H.
  Qed.

  Lemma expand_sound c : met (expand c) → means c.
  Proof.
    destruct c as [but i j|but i j|i s j|bases f t|i c]; cbn [expand Goals.met]; intros H.
    - intros l Hspared. destruct (differing_complete T HT i j l) as [E|[E|Hl%H]]; [unfold Sets.has; by rewrite E..|].
      by destruct (has j l), (spared but l).
    - intros c ?%Is_true_true. destruct (differing_complete T HT i j c) as [->|[->|Hc%H]].
      + by intros l ?%has_empty.
      + by intros l.
      + by eapply subset_sound, met_when.
    - intros l l' Hl%members_complete%H E; [|done]. by rewrite E in Hl.
    - intros l l' c Hl%members_complete E Hc%cell_list_complete; [|done]. specialize (H l Hl). rewrite E in H.
      destruct (H c Hc) as [? ?%perform_sound]. by destruct (in_registerb P V c.1).
    - intros l Hl%members_complete%H ?; [|done]. by rewrite bool_decide_eq_true_2 in Hl.
  Qed.
End Claims.
