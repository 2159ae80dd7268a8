namespace Phased.Outbox.Node;

/// <summary>What every observer does with its events.</summary>
public sealed class Calls(NodeSettings settings, Tenant tenant, Traps traps, Reporter reporter, Ids ids, IServiceProvider scope)
{
    private const int CallsForEachFailure = 50;

    private static int _made;

    private IData Data => scope.GetRequiredService<IData>();

    public async Task MakeAsync(string observer, long[] facts, CancellationToken token)
    {
        if (traps.Catch(tenant.Name, observer) is { } trap)
        {
            token = await HoldAsync(trap, observer, facts, token);
        }

        await HaveEffectAsync(observer, facts, token);

        // After the effect, so that a transactional one has to be rolled back.
        if (Interlocked.Increment(ref _made) % CallsForEachFailure == 0)
        {
            throw new PlannedException();
        }
    }

    public async Task HaveEffectAsync(string observer, long[] facts, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        if (ObserverNames.IsTransactional(observer))
        {
            var (call, now) = (ids.Next(), DateTime.UtcNow.Ticks);
            await Data.AddAsync([.. facts.Select(fact => new Effect(ids.Next(), call, settings.Number, observer, now, fact))], token);
        }
        else
        {
            reporter.Note(NoteKind.Called, tenant.Name, observer, facts);
        }
    }

    /// <summary>Returns the token that the rest of the call heeds.</summary>
    private async Task<CancellationToken> HoldAsync(Trap trap, string observer, long[] facts, CancellationToken token)
    {
        void Note(NoteKind kind) => reporter.Note(kind, tenant.Name, observer, facts);

        Note(NoteKind.Held);
        if (trap.Kind == CommandKind.HangIgnoringToken)
        {
            await trap.Released;
            Note(NoteKind.Resumed);
            return CancellationToken.None;
        }

        try
        {
            await (trap.Kind == CommandKind.ChangeAccount ? Data.ChangeAccountAsync(token) : trap.Released.WaitAsync(token));
            return token;
        }
        catch (OperationCanceledException)
        {
            Note(NoteKind.Cancelled);
            throw;
        }
    }
}

/// <summary>Now and then a call fails, so that retries and split batches meet the faults too.</summary>
public sealed class PlannedException : Exception;
