using System.Reflection;

namespace Phased.Outbox.Tests;

/// <summary>Runs those tests of the contracts on databases in memory that neither read nor damage the outbox's tables with SQL.</summary>
public sealed class MemoryContractTests
{
    private static readonly string[] OnBoth =
    [
        nameof(Atomicity.Commit_WithEvents_DeliversEachOnceWithoutPollingAndDeletesItsRow),
        nameof(Atomicity.Payload_ChangedByTheFirerOrAnObserver_ReachesEachObserverAsFired),
        nameof(Atomicity.Filter_TurnsAnObserverOff_StillWritesItsRowForAnotherInstance),
        nameof(Atomicity.Begin_CommittedRolledBackOrDisposed_LeavesARowOnlyWithItsData),
        nameof(Atomicity.Begin_AndAFireOfASingleton_JoinsItByTheAsyncFlow),
        nameof(Atomicity.Fire_InNoTransaction_WritesItsRowsAtOnce),
        nameof(Batches.Batches_OfABacklog_AreFullAndInOrderAndALoneEventDoesNotWait),
        nameof(Batches.Batches_OfEventsWithOtherCarriedValues_AreKeptApart),
        nameof(Batches.Batches_OfOneKey_TakeTheRowsBehindItsHead),
        nameof(Effects.Effect_AfterFailedAttempts_IsStoredOnceAndInOrder),
        nameof(Effects.Effect_WithAnExceptionThatDoesNotRollBack_IsNotRepeated),
        nameof(Effects.Observer_FiresADurableEvent_CommitsItWithItsEffect),
        nameof(Failures.Observer_KeepsFailing_BacksOffAndBecomesADeadLetterWhileOthersArrive),
        nameof(Failures.DeadLetter_RetriedOrDiscarded_AffectsOnlyItsOwnObserver),
        nameof(Failures.Status_WithScheduledRows_CountsThemAndGivesTheFirstTime),
        nameof(Leases.Backlog_OnThreeInstances_IsSharedAndEachEventRunsOnce),
        nameof(Leases.Commit_SlowerThanTheLease_StartsNoDeliveryOfARowThatAnotherInstanceTook),
        nameof(Leases.Stop_WithASlowCall_GivesBackItsRowsUncountedForAnotherInstance),
        nameof(Ordering.DeadLetter_HoldsOnlyItsKeyAcrossARestart_UntilItIsRetriedOrDiscarded),
        nameof(Ordering.Scheduled_PastSoonAndFar_ArriveWhenDueWithoutPolling),
        nameof(Policies.Timeout_OfACallThatHeedsItsToken_FailsTheAttemptAndKeepsTheKeysTurn),
        nameof(Policies.Timeout_OfATransactionalCallThatIgnoresItsTokenAndSucceeds_CommitsItsEffect),
        nameof(Saves.TransactionScope_ContextAliveOrDisposed_WritesTheRowOnlyIfCompleted),
        nameof(Saves.Save_ThatBlocks_DeliversItsEvent),
        nameof(Saves.Fire_ForASaveThatNeverComes_LeavesNoRow),
        nameof(Saves.Transaction_RolledBackOrDisposed_LeavesNoRow),
        nameof(Saves.Savepoint_RolledBackTo_UndoesOnlyTheLaterEvents),
        nameof(Saves.Fire_Standalone_WritesItsRowsAndLeavesTheFirersChanges),
        nameof(Saves.EntityEvent_WithAGeneratedKey_IsStoredAsItWasAfterItsSave),
        nameof(Storage.Restart_WithATraceATenantAndQualifiers_RestoresThemForThatEventOnly),
        nameof(Storage.Payload_LargeAndNotAscii_ComesBackExactly),
        nameof(Databases.Contexts_EachWithAnOutbox_KeepTheirOwnRowsAndAnUnclearFireIsRefused),
        nameof(Databases.Tenants_ListedOrNot_AreServedOrRefused),
        nameof(Databases.Tenants_WhileNoTenantLeadsToADatabaseWithoutAnOutbox_AreServedAndCounted),
        nameof(Databases.Context_SetUpAnotherWayAndCreatedAfterTheStart_Delivers),
        nameof(Searches.Subject_WithADeliveryInEachState_ShowsThemAllInTheOrderOfTheFires),
        nameof(Searches.State_OfRowsThatNoCallHasBegun_IsDueOrBlocked),
        nameof(Searches.Pages_InEitherDirection_HaveEachDeliveryOnceInTheOrderOfTheFires),
        nameof(Searches.Text_AsAPersonTypesIt_IsFoundInValuesAndStaysText),
        nameof(Searches.Subject_OfAnyText_IsFoundExactly),
        nameof(Searches.Story_OfASubject_HasTheEventsThatItsEventsCaused),
        nameof(Mending.Discard_OfTheHeadsOfKeys_LetsTheirFollowersGoOnInOrderAndSparesThoseThatDieNext),
        nameof(Mending.Actions_TouchOnlyTheStateThatIsNamedAndNeverARunningRow),
        nameof(Mending.Preview_CarriedOutLater_LeavesThoseThatHaveDiedSince),
        nameof(Mending.Preview_OfScheduledOnes_LeavesThoseThatWereWrittenSince),
        nameof(Journals.Endings_OtherThanADelivery_AreRecordedOnlyIfTheyCommit),
        nameof(Journals.Replay_DeliversEachEventOnceMoreInTheOrderOfItsKey),
        nameof(Journals.Replay_AsCounted_LeavesOrderedEventsThatFinishedSince),
        nameof(Journals.ObserverAndEventId_FindDeadParkedAndScheduledRowsOnceEach),
        nameof(Journals.List_WhileRowsMoveToTheJournal_HasEachOnce),
    ];

    /// <summary>They write from several threads at once.</summary>
    private static readonly string[] OnEfProvider =
    [
        nameof(Ordering.Keys_FiredOnThreeInstancesWithFailures_AreDeliveredOneAtATimeInOrder),
    ];

    /// <summary>They need SQL on the application's tables, or the keys and errors of a relational database.</summary>
    private static readonly string[] OnOneConnection =
    [
        nameof(Batches.Batch_ThatFails_CostsNoAttemptAndOnlyTheGuiltyEventDiesAndHoldsUpItsKey),
        nameof(Batches.Batch_WithAnExceptionThatDoesNotRollBack_IsStillTriedSingly),
        nameof(Saves.Save_FailsAndIsRepeated_WritesOneRow),
        nameof(Saves.EntityEvent_SavedWithoutAcceptingTheChanges_HasItsGeneratedKeyAndLeavesTheEntityAlone),
        nameof(Saves.Observer_ThatTakesAConnectionAndATransaction_GetsThoseOfTheContext),
        nameof(Schedules.Cancellation_FromATransactionThatReadBeforeTheFire_StillRemovesIt),
    ];

    /// <summary>Its rows are in SQLite's tables, as a file's are, so these only show that its other locking is no obstacle.</summary>
    private static readonly string[] OnSharedCache =
    [
        nameof(Atomicity.Commit_WithEvents_DeliversEachOnceWithoutPollingAndDeletesItsRow),
        nameof(Effects.Effect_AfterFailedAttempts_IsStoredOnceAndInOrder),
        nameof(Ordering.DeadLetter_HoldsOnlyItsKeyAcrossARestart_UntilItIsRetriedOrDiscarded),
        nameof(Ordering.Keys_FiredOnThreeInstancesWithFailures_AreDeliveredOneAtATimeInOrder),
    ];

    public static TheoryData<MemoryKind, string, string> Cases { get; } = new(
    [
        .. CasesOf(MemoryKind.EfProvider, OnBoth.Concat(OnEfProvider)),
        .. CasesOf(MemoryKind.OneConnection, OnBoth.Concat(OnOneConnection)),
        .. CasesOf(MemoryKind.SharedCache, OnSharedCache),
    ]);

    [Theory, MemberData(nameof(Cases))]
    public async Task Contract_Holds(MemoryKind kind, string test, string arguments)
    {
        var method = MethodOf(test);
        await using var instance = (OutboxTest)Activator.CreateInstance(method.ReflectedType!)!;
        instance.InMemory = kind;
        await instance.InitializeAsync();
        await (Task)method.Invoke(instance, RowsOf(method)[arguments])!;
    }

    private static IEnumerable<(MemoryKind, string, string)> CasesOf(MemoryKind kind, IEnumerable<string> tests) =>
        tests.SelectMany(test => RowsOf(MethodOf(test)).Keys, (test, arguments) => (kind, test, arguments));

    private static MethodInfo MethodOf(string test) =>
        typeof(MemoryContractTests).GetNestedTypes(BindingFlags.NonPublic).Select(type => type.GetMethod(test)).OfType<MethodInfo>().Single();

    private static Dictionary<string, object?[]> RowsOf(MethodInfo test) =>
        test.GetCustomAttributes<InlineDataAttribute>().Select(row => row.Data).DefaultIfEmpty([]).ToDictionary(row => string.Join(", ", row));

#pragma warning disable xUnit1000 // Only the theory above runs them.
    private sealed class Atomicity() : AtomicityContract(Store.Sqlite, Access.EfCore);

    private sealed class Batches() : BatchContract(Store.Sqlite, Access.EfCore);

    private sealed class Effects() : EffectContract(Store.Sqlite, Access.EfCore);

    private sealed class Failures() : FailureContract(Store.Sqlite, Access.EfCore);

    private sealed class Leases() : LeaseContract(Store.Sqlite, Access.EfCore);

    private sealed class Ordering() : OrderingContract(Store.Sqlite, Access.EfCore);

    private sealed class Policies() : PolicyContract(Store.Sqlite, Access.EfCore);

    private sealed class Saves() : SaveContract(Store.Sqlite);

    private sealed class Schedules() : ScheduleContract(Store.Sqlite, Access.EfCore);

    private sealed class Storage() : StorageContract(Store.Sqlite, Access.EfCore);

    private sealed class Databases() : DatabaseContract(Store.Sqlite);

    private sealed class Searches() : SearchContract(Store.Sqlite, Access.EfCore, Journal.On);

    private sealed class Mending() : MendingContract(Store.Sqlite, Access.EfCore, Journal.On);

    private sealed class Journals() : JournalContract(Store.Sqlite, Access.EfCore);
#pragma warning restore xUnit1000
}
