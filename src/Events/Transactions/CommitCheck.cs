namespace Phased;

/// <summary>Finds out how a commit has ended whose reply was lost.</summary>
/// <param name="witnesses">They are asked in turn, until one answers or all have given up.</param>
/// <param name="timeout">For all of them together.</param>
/// <param name="log">Told of each failed try.</param>
internal sealed class CommitCheck(IReadOnlyList<ICommitWitness> witnesses, TimeSpan timeout, PhasedLog log)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMilliseconds(500);

    /// <summary>Never throws. The caller's token counts for nothing here, since the events need their outcome all the same.</summary>
    public async ValueTask<TransactionOutcome> RunAsync(Execution execution)
    {
        if (witnesses.Count == 0 || timeout == TimeSpan.Zero)
        {
            return TransactionOutcome.InDoubt;
        }

        Task<TransactionOutcome> check;
        using (ExecutionContext.SuppressFlow())
        {
            // Outside the caller's flow, so that the new connections enlist in nothing.
            check = Task.Run(AskInTimeAsync);
        }

        return execution.IsSynchronous ? check.GetAwaiter().GetResult() : await check.ConfigureAwait(false);
    }

    /// <summary>A driver may ignore its token while a connection is silent, so the wait ends without it.</summary>
    private async Task<TransactionOutcome> AskInTimeAsync()
    {
        using var deadline = new CancellationTokenSource(timeout);
        var token = deadline.Token;
        try
        {
            return await Task.Run(() => AskEachAsync(token)).WaitAsync(token).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            return TransactionOutcome.InDoubt;
        }
    }

    private async Task<TransactionOutcome> AskEachAsync(CancellationToken cancellationToken)
    {
        var left = witnesses.ToList();
        for (var round = 1; ; round++)
        {
            foreach (var witness in left.ToArray())
            {
                var answer = await TryAskAsync(witness, cancellationToken).ConfigureAwait(false);
                if (answer is TransactionOutcome.Committed or TransactionOutcome.RolledBack)
                {
                    return answer;
                }

                if (answer == TransactionOutcome.InDoubt)
                {
                    left.Remove(witness);
                }
            }

            if (left.Count == 0)
            {
                return TransactionOutcome.InDoubt;
            }

            await Task.Delay(BackOff.Delay(FirstPause, round, LongestPause), cancellationToken).ConfigureAwait(false);
        }
    }

    private async ValueTask<TransactionOutcome> TryAskAsync(ICommitWitness witness, CancellationToken cancellationToken)
    {
        try
        {
            return await witness.AskAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (Exception exception)
        {
            log.CommitNotChecked(exception);
            return TransactionOutcome.Pending;
        }
    }
}
