(** * Every closed state covers every run

    For Id, by the invariant. Ex is Id with everything demanded, and Cd has all of Ex that it demands. *)

From AliasOracle Require Export Methods.
From AliasOracle Require Import Assignments Calls.

Section Id.
  Context (P : program) (A : abstraction) (M : method) (S : state).
  Context (WF : well_formed P) (Hid : is_id M = true) (HS : closed P A M (whole P) S).

  (** The state reaches where each frame is, and has the target of each waiting call. *)
  Fixpoint stack_reached (frames : list frame) : Prop :=
    match frames with
    | [] => True
    | fr :: rest =>
        S (Reached (position fr)) ∧
        match rest with caller :: _ => S (Target (node_of (position caller)) (running fr)) | [] => True end ∧
        stack_reached rest
    end.

  Definition covered (m : machine) : Prop := stack_reached (stack m) ∧ ∃ T H, invariant P A M S m T H.

  Lemma covered_reached m n s :
    covered m → position (active m) = Before n → statement_at P n = Some s → reached (whole P) S n s.
  Proof. intros [[Htop _] _] Hn ?. by rewrite Hn in Htop. Qed.

  Lemma covered_jump m q :
    machine_ok P m → covered m → S (Reached q) → (∀ d, link P (whole P) S (position (active m)) q d) →
    covered (jump m q).
  Proof.
    intros Hm [[_ Hrest] (T & H & Hinv)] ??. split; [done|].
    eapply jumping in Hinv as [T' ?]; [by exists T', H|done..].
  Qed.

  Lemma covered_pass m n s :
    machine_ok P m → covered m → position (active m) = Before n → statement_at P n = Some s →
    match s with Assign _ _ | Call _ => False | _ => True end → covered (jump m (After n)).
  Proof.
    intros ? Hm Hn Hs ?. pose proof (covered_reached m n s Hm Hn Hs). apply covered_jump; [done..| |].
    - eapply HS, derives_completes; [done|by destruct s].
    - intros d. rewrite Hn. eapply link_through; [done|by destruct s..].
  Qed.

  Lemma covered_next m n d n' :
    machine_ok P m → covered m → position (active m) = After n → nodes P !! n = Some d → n' ∈ successors d →
    covered (jump m (Before n')).
  Proof.
    intros ? Hm Hn ??. pose proof Hm as [[Htop _] _]. rewrite Hn in Htop.
    assert (next (whole P) n n') by by exists d. apply covered_jump; [done..| |].
    - by eapply HS, derives_next.
    - intros. rewrite Hn. by apply link_edge.
  Qed.

  Lemma covered_step m m' : machine_ok P m → covered m → steps P m m' → covered m'.
  Proof.
    intros Hok Hm Hstep. pose proof Hm as [Hstack (T & H & Hinv)].
    destruct Hstep as [n Hn Hs|n x Hn Hs|n l r w v Hn Hs Hv Hw|n x y equal unequal f Hn Hd _ _
      |n c p class f F Hn Hs Hf HF fr|F caller rest n c Hn HF Hrest Hcall Hs|n d n' Hn Hd ?].
    - by eapply covered_pass.
    - by eapply covered_pass.
    - pose proof (covered_reached m n _ Hm Hn Hs). destruct (top_statement_ok P WF m n _ Hok Hn Hs).
      split; [|eexists _, _; by eapply assigning].
      split; [by eapply HS, derives_completes|apply Hstack].
    - eapply (covered_next (jump m (After n)) n); [| |done..|case_decide; repeat constructor].
      + apply jump_ok; [done|]. destruct Hok as [(_ & Hown & _) _]. by rewrite Hn in Hown.
      + eapply (covered_pass m n (Test x y)); [done..| |done]. unfold statement_at. by rewrite Hd.
    - pose proof (covered_reached m n _ Hm Hn Hs).
      assert (calls (whole P) S n c f) as Hcalls by by eapply target_known. split.
      + split; [eapply HS, derives_enter; [done|by exists F]|]. split; [simpl; rewrite Hn; apply Hcalls|done].
      + eapply entering in HF as [T' ?]; [by exists T', H|done..].
    - unfold stack in Hstack. rewrite Hrest in Hstack. destruct Hstack as (Hexit & Htarget & Hcaller & ?).
      rewrite Hn in Hexit. rewrite Hcall in Htarget, Hcaller.
      assert (calls (whole P) S n c (running (active m))) as Hcalls by done. split.
      + split; [|done]. eapply HS, derives_return; [done|by exists F|done].
      + eapply returning in Hcalls as [T' ?]; [by exists T', H|done..].
    - by eapply covered_next.
  Qed.

  Lemma reachable_covered m : reachable P m → covered m.
  Proof.
    induction 1 as [f F ??|m m' ??]; [|eapply covered_step; eauto using reachable_ok]. split.
    - split; [|done]. apply HS, derives_start. by exists f, F.
    - exists (λ _ _ _, False), (λ _, False). split; [done|by intros ??? []..].
  Qed.

  Lemma id_sound : sound P A (answer_of P A S).
  Proof.
    intros n s (m & st & Hreachable & Hn & Hst & Hsees).
    pose proof (reachable_ok P WF m Hreachable) as Hok. pose proof (reachable_covered m Hreachable) as Hm.
    pose proof (covered_reached m n st Hm Hn Hst). destruct Hm as (_ & T & Hheap & Hinv).
    destruct Hsees as [x p Hp|]; [|by eapply call_included].
    split_and!; [|done..]. intros ? [= <-].
    eapply variable_tracked, tracked_variable in Hp as [(l & ? & ?) _]; try done.
    - exists l. split; [|done]. by exists (Probe x), x.
    - by apply (top_statement_ok P WF m n (Probe x)).
    - intros. by eapply raised, raises_probe.
  Qed.
End Id.

Lemma ex_sound P A S : well_formed P → closed P A Ex (whole P) S → sound P A (answer_of P A S).
Proof.
  intros WF HS. exact (id_sound P A (Id false false) _ WF eq_refl (closed_demanding_all P A _ _ S HS)).
Qed.

Lemma closed_sound P A M S : well_formed P → closed P A M (whole P) S → sound P A (answer_of P A S).
Proof.
  intros WF HS. destruct M; [by eapply (id_sound P A (Id _ _))| |by apply ex_sound].
  eapply sound_within; [intros n; by apply answer_where_demanded|].
  by apply ex_sound, closed_where_demanded.
Qed.
