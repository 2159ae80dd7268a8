using System.Transactions;
using Microsoft.Extensions.DependencyInjection;
using Phased;

namespace Benchmarks.InProcess.Contestants;

/// <summary>Three ways to run a handler after a <see cref="TransactionScope"/> has committed. Each row pays for the scope.</summary>
internal sealed class AfterCommit : IContestant
{
    public Table[] Enters => [Tables.Transaction];

    public async Task<Case[]> SetUpAsync()
    {
        var source = (await PhasedHost.StartAsync(services => services.AddSingleton<Observer>())).GetRequiredService<IEvent<Committed>>();
        return
        [
            new(Tables.Transaction, "TransactionCompleted handler", (t, n) => InScopes(Subscribe, new(t), n), IsLimit: true),
            new(Tables.Transaction, "Enlistment by hand", (t, n) => InScopes(Enlist, new(t), n)),
            new(Tables.Transaction, "Phased", (t, n) => InScopes(source.Fire, new(t), n)),
        ];
    }

    private static Task InScopes(Action<Committed> defer, Committed e, int n)
    {
        for (var i = 0; i < n; i++)
        {
            using var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled);
            defer(e);
            scope.Complete();
        }

        return Task.CompletedTask;
    }

    private static void Subscribe(Committed e) => Transaction.Current!.TransactionCompleted += (_, args) =>
    {
        if (args.Transaction!.TransactionInformation.Status == TransactionStatus.Committed) e.Tally.Hit();
    };

    private static void Enlist(Committed e) => Transaction.Current!.EnlistVolatile(new Participant(e), EnlistmentOptions.EnlistDuringPrepareRequired);

    public sealed record Committed(Tally Tally);

    public sealed class Observer
    {
        public void On([Observes(During = TransactionPhase.AfterSuccess)] Committed e) => e.Tally.Hit();
    }

    private sealed class Participant(Committed e) : IEnlistmentNotification
    {
        public void Prepare(PreparingEnlistment enlistment) => enlistment.Prepared();

        public void Commit(Enlistment enlistment)
        {
            e.Tally.Hit();
            enlistment.Done();
        }

        public void Rollback(Enlistment enlistment) => enlistment.Done();

        public void InDoubt(Enlistment enlistment) => enlistment.Done();
    }
}
