(** * Resuming an earlier stack keeps the invariant

    Memory is tracked as it is now, and the registers as they were then. *)

From AliasOracle Require Export Flows.
From AliasOracle Require Import Calls.

Section Resuming.
  Context (P : program) (A : abstraction) (M : method) (S : state).
  Context (HS : closed P A M (whole P) S).
  Notation α := (standing_for P A).

  (** The facts of memory pass from [p] to [q], and the demands of memory and of addresses pass back. *)
  Definition carries (p q : point) : Prop :=
    ∀ d, memory_or_address P d →
      (S (Demand q d) → S (Demand p d)) ∧ ∀ c l, d = Cell c → S (Fact p c l) → S (Fact q c l).

  Lemma link_carries p q : (∀ d, memory_or_address P d → link P (whole P) S p q d) → carries p q.
  Proof.
    intros Hlink d ?%Hlink. split; [intros; by eapply HS, derives_demand|intros c l -> ?; by eapply HS, derives_fact].
  Qed.

  Lemma carries_trans p q r : carries p q → carries q r → carries p r.
  Proof. intros Hpq Hqr d Hd. destruct (Hpq d Hd), (Hqr d Hd). split; eauto. Qed.

  Lemma entering_carries n c t F :
    calls (whole P) S n c t → functions P !! t = Some F →
    S (Reached (Before (entry F))) ∧ carries (Before n) (Before (entry F)).
  Proof.
    intros. assert (enters (whole P) n t (entry F)) by by exists F.
    split; [by eapply HS, derives_enter|]. apply link_carries. intros. by eapply link_into.
  Qed.

  Lemma leaving_carries n c t F :
    calls (whole P) S n c t → functions P !! t = Some F → S (Reached (After (exit F))) →
    S (Reached (After n)) ∧ carries (After (exit F)) (After n).
  Proof.
    intros. assert (returns (whole P) n t (exit F)) by by exists F.
    split; [by eapply HS, derives_return|]. apply link_carries. intros. by eapply link_out.
  Qed.

  Lemma direct_calls n c t :
    S (Reached (Before n)) → statement_at P n = Some (Call c) → callee_of c = Direct t → calls (whole P) S n c t.
  Proof. intros ?? E. split; [done|]. apply HS, (derives_target _ _ _ _ _ n c); [done|by rewrite E]. Qed.

  Lemma leads_carries history p q :
    (∀ m, m ∈ history → stack_reached S (stack m)) →
    leads P history p q → S (Reached p) → S (Reached q) ∧ carries p q.
  Proof.
    intros Hhistory.
    assert (∀ n c t, statement_at P n = Some (Call c) → called history n t → calls (whole P) S n c t) as Hcalled.
    { intros n c t ? (m & caller & rest & [_ Hm]%Hhistory & <- & Hbelow & Hn). rewrite Hbelow in Hm.
      destruct Hm as (Htarget & Hreached & _). by rewrite Hn in Htarget, Hreached. }
    induction 1 as [|p q r _ Hpq _ Hqr|n d n'|n s ? Hs|n c t F ? Ht|n c t F|n c t F ??? _ Hbody]; intros Hp.
    - split; [done|by intros d _].
    - destruct (Hpq Hp) as [[]%Hqr ?]. eauto using carries_trans.
    - assert (next (whole P) n n') by by exists d.
      split; [by eapply HS, derives_next|]. apply link_carries. intros. by apply link_edge.
    - assert (is_call s = false) by by destruct s. assert (reached (whole P) S n s) by done.
      split; [by eapply HS, derives_completes|].
      apply link_carries. intros d Hd. eapply link_through; [done..|].
      destruct s as [|[x| |]| | |], d; try done. left. intros E. apply Hd. by exists x.
    - eapply (entering_carries n c t); [|done]. destruct Ht; auto using direct_calls.
    - eapply (leaving_carries n c t); auto.
    - destruct (entering_carries n c t F) as [[]%Hbody ?]; [by apply direct_calls|done|].
      destruct (leaving_carries n c t F); [by apply direct_calls|done..|]. eauto using carries_trans.
  Qed.

  Context (m earlier : machine) (h : memory) (T T0 : point → pointer → pointer → Prop) (H H0 : N → Prop).
  Context (Hm : machine_ok P m) (Hinv : invariant P A M S m T H).
  Context (Hearlier : machine_ok P earlier) (Hinv0 : invariant P A M S earlier T0 H0).
  Context (Hlater : later P A M S earlier T0 H0 m T H) (Hh : restores P m earlier h).
  Notation now := (position (active m)).
  Notation back := (position (active earlier)).
  Context (Hcarries : carries now back).
  Let m' := Machine (active earlier) (below earlier) h (counter m).

  Lemma stores_resumed pt w p :
    stores P m' pt w p →
    (in_register P w ∧ stores P earlier pt w p) ∨ (¬ in_register P w ∧ pt = back ∧ stores P m now w p).
  Proof.
    intros [Hjudged [[Hw ?]|(Hw & ? & ?)]%Hh]; [left|right]; (split; [done|]); destruct Hjudged as [|fr x]; try done.
    - split; [by apply judged_register|done].
    - split; [done|]. split; [by apply judged_memory|done].
    - destruct Hw. by exists x.
  Qed.

  Lemma guarded_now p : guarded P A M S H back p → guarded P A M S H now p.
  Proof.
    unfold guarded. destruct (origin_of p); [|done..]. intros [? Hdemand]. split; [done|].
    intros ?%Hdemand. by apply Hcarries.
  Qed.

  Definition resumed (pt : point) (w p : pointer) : Prop :=
    stores P m' pt w p ∧ ((in_register P w ∧ T0 pt w p) ∨ (¬ in_register P w ∧ pt = back ∧ T now w p)).

  Lemma resuming_later : later P A M S m T H m' resumed H.
  Proof.
    split; [done..|]. intros p ? [?%guarded_now|(pt & K & q & _ & [[Hregister _]|(_ & _ & ?)])].
    - by left.
    - by eapply value_not_register in Hregister.
    - right. eauto.
  Qed.

  Lemma resuming : continues P A M S m T H m'.
  Proof.
    exists resumed, H. split; [|apply resuming_later]. split.
    - intros pt w p [? [[(x & Hx & ? & _) Htracked]|(Hw & -> & Htracked)]].
      + destruct (tracked_recorded _ _ _ _ _ _ _ Hinv0 _ _ _ Htracked) as ([_ Hheld] & ? & _ & Hp).
        split_and!; [done|done|unfold admitted; rewrite Hx; by right; left|].
        revert Hp. unfold admitted. destruct (origin_of p); [done| |done].
        apply (later_objects _ _ _ _ _ _ _ _ _ _ Hlater). by eapply held_ok.
      + destruct (tracked_recorded _ _ _ _ _ _ _ Hinv _ _ _ Htracked) as (_ & (l & ? & ?) & ? & ?).
        split_and!; [done| |done..]. exists l. split; [|done]. by eapply Hcarries; [apply (memory_passes P A w)|..].
    - intros pt w p Hstores Hguarded ?. split; [done|].
      destruct (stores_resumed _ _ _ Hstores) as [[Hw ?]|(Hw & -> & ?)]; [left|right]; split_and!; try done.
      + apply Hinv0; [done| |done]. destruct Hw as (x & Hx & ? & _ & ?). unfold guarded. rewrite Hx.
        split; [by right; left|done].
      + apply Hinv; [done|by apply guarded_now|]. by apply Hcarries; [apply memory_passes|].
    - intros pt w p Hstores ? Hp. split; [done|].
      destruct (stores_resumed _ _ _ Hstores) as [[Hw Hthen]|(Hw & -> & Hnow)]; [left|right]; split_and!; try done.
      + destruct (held_ok P earlier w p Hearlier (proj2 Hthen)) as [_ ?].
        apply (watched_tracked _ _ _ _ _ _ _ Hinv0); [done..|]. apply Hlater, resuming_later; [done| |done].
        eapply value_ok_mono; [apply Hlater|done].
      + apply (watched_tracked _ _ _ _ _ _ _ Hinv); [done..|]. apply resuming_later; [|done]. eapply Hm, Hnow.
  Qed.
End Resuming.
