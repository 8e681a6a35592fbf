(** * Goals, and a prover that remembers

    A check is written as a formula. Its costly parts are claims, which are expanded into further
    formulas on demand. Most statements of a real program share their sets with others, so the
    prover decides each claim once. *)

From stdpp Require Import pmap.

Inductive goal {claim : Type} :=
  | Assert (b : bool)
  | Both (g h : goal)
  | Either (g h : goal)
  | Every {X : Type} (xs : list X) (g : X → goal)
  | Claim (c : claim).
Arguments goal : clear implicits.

Infix "AND" := Both (at level 66, right associativity).
Infix "OR" := Either (at level 67, right associativity).

Definition when {claim} (b : bool) (g : goal claim) : goal claim := if b then g else Assert true.

Fixpoint met {claim} (means : claim → Prop) (g : goal claim) : Prop :=
  match g with
  | Assert b => b
  | g AND h => met means g ∧ met means h
  | g OR h => met means g ∨ met means h
  | Every xs g => ∀ x, x ∈ xs → met means (g x)
  | Claim c => means c
  end.

Lemma met_when {claim} (means : claim → Prop) b g : met means (when b g) → b = true → met means g.
Proof. by intros ? ->. Qed.

Section Prover.
  Context {claim : Type} `{!EqDecision claim} (hash : claim → positive) (expand : claim → goal claim).

  Definition memo : Type := Pmap (list (claim * bool)).

  Definition bucket (known : memo) (key : positive) : list (claim * bool) := default [] (known !! key).

  Fixpoint recall (c : claim) (l : list (claim * bool)) : option bool :=
    match l with [] => None | (c', b) :: l => if decide (c = c') then Some b else recall c l end.

  Section Step.
    Context (settle : claim → memo → bool * memo).

    Fixpoint prove_with (g : goal claim) (known : memo) : bool * memo :=
      match g with
      | Assert b => (b, known)
      | g AND h => let '(b, known) := prove_with g known in if b then prove_with h known else (false, known)
      | g OR h => let '(b, known) := prove_with g known in if b then (true, known) else prove_with h known
      | Every xs g =>
          (fix each xs known :=
            match xs with
            | [] => (true, known)
            | x :: xs => let '(b, known) := prove_with (g x) known in if b then each xs known else (false, known)
            end) xs known
      | Claim c => settle c known
      end.
  End Step.

  (** [depth] bounds how deep claims may lie within claims. *)
  Fixpoint settle (depth : nat) (c : claim) (known : memo) : bool * memo :=
    match depth with
    | O => (false, known)
    | S depth =>
        let key := hash c in
        match recall c (bucket known key) with
        | Some b => (b, known)
        | None =>
            let '(b, known) := prove_with (settle depth) (expand c) known in
            (b, <[key := (c, b) :: bucket known key]> known)
        end
    end.

  (** The label of the first goal that is not met, over all the goals of all the items. *)
  Fixpoint first_unmet {L} (depth : nat) (goals : list (L * goal claim)) (known : memo) : option L * memo :=
    match goals with
    | [] => (None, known)
    | (label, g) :: goals =>
        let '(b, known) := prove_with (settle depth) g known in
        if b then first_unmet depth goals known else (Some label, known)
    end.

  Fixpoint first_failure {X L} (depth : nat) (goals : X → list (L * goal claim)) (xs : list X) (known : memo)
      : option (X * L) :=
    match xs with
    | [] => None
    | x :: xs =>
        match first_unmet depth (goals x) known with
        | (Some label, _) => Some (x, label)
        | (None, known) => first_failure depth goals xs known
        end
    end.

  Context (means : claim → Prop) (expand_sound : ∀ c, met means (expand c) → means c).

  Definition memo_ok (known : memo) : Prop := ∀ key c, recall c (bucket known key) = Some true → means c.
  Definition shows (run : memo → bool * memo) (Q : Prop) : Prop :=
    ∀ known, memo_ok known → memo_ok (run known).2 ∧ ((run known).1 = true → Q).

  Lemma prove_with_sound f g : (∀ c, shows (f c) (means c)) → shows (prove_with f g) (met means g).
  Proof.
    intros Hf. induction g as [b|g IHg h IHh|g IHg h IHh|X xs g IH|c]; [..|apply Hf]; simpl.
    - intros known ?. split; [done|]. by simpl; intros ->.
    - intros known [Hok ?]%IHg. destruct (prove_with f g known) as [[] known']; [|done].
      destruct (IHh known' Hok). auto.
    - intros known [Hok ?]%IHg. destruct (prove_with f g known) as [[] known']; [auto|].
      destruct (IHh known' Hok). auto.
    - induction xs as [|x xs IHxs]; intros known Hok; [split; [done|by intros _ ? ?%elem_of_nil]|].
      destruct (IH x known Hok) as [Hok' ?]. destruct (prove_with f (g x) known) as [[] known']; [|done].
      destruct (IHxs known' Hok'). split; [done|]. intros ? y [->|?]%elem_of_cons; auto.
  Qed.

  Lemma settle_sound depth c : shows (settle depth c) (means c).
  Proof.
    revert c. induction depth as [|depth IH]; intros c known Hok; [done|]. simpl.
    destruct (recall c _) eqn:?; [split; [done|]; simpl; intros ->; by eapply Hok|].
    destruct (prove_with_sound _ (expand c) IH known Hok) as [Hok' ?].
    destruct (prove_with _ _ known) as [b known']. split; [|by auto]. intros key c'. unfold bucket at 1. simpl.
    unfold memo in *. destruct (decide (hash c = key)) as [<-|]; [|rewrite lookup_insert_ne by done; apply Hok'].
    rewrite lookup_insert. simpl. case_decide; [intros [= ->]; subst; auto|apply Hok'].
  Qed.

  Lemma first_unmet_sound {L} depth (goals : list (L * goal claim)) known known' :
    memo_ok known → first_unmet depth goals known = (None, known') →
    memo_ok known' ∧ Forall (λ g, met means g.2) goals.
  Proof.
    revert known. induction goals as [|[label g] goals IH]; intros known Hok; simpl; [by intros [= <-]|].
    destruct (prove_with_sound _ g (settle_sound depth) known Hok) as [Hok' ?].
    destruct (prove_with _ g known) as [[] ?]; [|done]. intros []%IH; auto.
  Qed.

  Lemma first_failure_sound {X L} depth (goals : X → list (L * goal claim)) xs :
    first_failure depth goals xs (∅ : Pmap _) = None → ∀ x, x ∈ xs → Forall (λ g, met means g.2) (goals x).
  Proof.
    assert (memo_ok (∅ : Pmap _)) as Hok. { intros key c. unfold bucket, memo. by rewrite lookup_empty. }
    revert Hok. generalize (∅ : Pmap (list (claim * bool))).
    induction xs as [|x xs IH]; intros known Hok; simpl; [by intros _ ? ?%elem_of_nil|].
    destruct (first_unmet depth (goals x) known) as [[] known'] eqn:Hx; [done|].
    apply first_unmet_sound in Hx as []; [|done]. intros ? y [->|?]%elem_of_cons; eauto.
  Qed.
End Prover.
