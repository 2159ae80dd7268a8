namespace Phased.Messaging;

/// <summary>What an operator sees of one broker, and can do there. There is a singleton service for each broker.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class MessageBroker
{
    private const int FirstBatchSize = 10;
    private const int LargestBatchSize = 100;
    private const int BatchBytes = 64 << 20;

    private readonly Broker _broker;
    private readonly DeadLetterAccess _deadLetters;
    private readonly BrokerLink _sending;
    private readonly Lazy<Receivers> _receivers;

    internal MessageBroker(Broker broker, IMessageTransport transport, BrokerLink sending, Lazy<Receivers> receivers)
    {
        (_broker, _deadLetters, _sending, _receivers) = (broker, new(transport), sending, receivers);
        var driver = broker.Driver;
        Published =
        [
            .. from publication in Publication.AllOf(driver)
               select new PublishedRoute(publication.Route, MessageRelay.NameOf(publication.Route, driver)),
        ];
        Subscribed =
        [
            .. from subscription in broker.Options.Subscriptions
               let route = Subscription.RoutesOf(subscription.Key, subscription.Value, driver).First()
               select new SubscribedRoute(
                   route, subscription.Value.PolicyOf(subscription.Key, broker.Limits), subscription.Value.EveryInstance),
        ];
    }

    /// <summary>Its kind, its options, and the names of the service there.</summary>
    public BrokerDriver Driver => _broker.Driver;

    /// <summary>What this service publishes through it.</summary>
    public IReadOnlyList<PublishedRoute> Published { get; }

    /// <summary>What this service subscribes to. Only a service with subscriptions has dead letters.</summary>
    public IReadOnlyList<SubscribedRoute> Subscribed { get; }

    /// <summary>What keeps this instance from sending or receiving at present. It asks the broker nothing.</summary>
    public IReadOnlyList<BrokerProblem> Problems =>
    [
        .. _sending.Problems,
        .. _receivers.Value.All.SelectMany(receiver => receiver.Link.Problems),
        .. _receivers.Value.Outages.Causes
            .Select(cause => new BrokerProblem("receiving", $"Messages wait for the database: {cause.GetBaseException().Message}"))
            .Distinct(),
    ];

    /// <summary>Counts the service's dead letters. It throws what the broker's client throws.</summary>
    public Task<long> CountDeadLettersAsync(CancellationToken cancellationToken) =>
        Subscribed.Count == 0 ? Task.FromResult(0L) : _deadLetters.CountAsync(cancellationToken);

    /// <summary>Reads the oldest dead letters, and leaves them where they are.</summary>
    public async Task<IReadOnlyList<BrokerDeadLetter>> ListDeadLettersAsync(int most, CancellationToken cancellationToken)
    {
        if (Subscribed.Count == 0)
        {
            return [];
        }

        var letters = await _deadLetters.PeekAsync(most, cancellationToken).ConfigureAwait(false);
        return letters.ConvertAll(letter => new BrokerDeadLetter(letter, DeadLetterCause.ReadFrom(letter)));
    }

    /// <summary>
    /// Sends the oldest dead letters back to their observers, on this instance and with fresh attempts. One that fails again becomes
    /// the newest dead letter. Each is removed only when it has ended either way.
    /// </summary>
    /// <param name="most">How many, at most. It takes no more than there were at its start.</param>
    /// <param name="onBatch">Gets the figures of each batch once it is removed.</param>
    /// <param name="cancellationToken">Ends it. The batch in progress stays, although some of it may have been observed.</param>
    public Task SendBackAsync(long most, Action<DeadLetterProgress> onBatch, CancellationToken cancellationToken) =>
        RemoveAsync(most, ObserveAsync, onBatch, cancellationToken);

    /// <summary>Removes the oldest dead letters for good.</summary>
    /// <inheritdoc cref="SendBackAsync"/>
    public Task DiscardAsync(long most, Action<DeadLetterProgress> onBatch, CancellationToken cancellationToken) =>
        DiscardAsync(most, [], onBatch, cancellationToken);

    /// <summary>Removes the oldest dead letters for good, if they are still those that somebody has looked at.</summary>
    /// <param name="most">How many, at most. It takes no more than there were at its start.</param>
    /// <param name="seen">
    /// The <see cref="BrokerDeadLetter.Fingerprint"/>s of up to ten of the oldest, which the first batch must have.
    /// </param>
    /// <param name="onBatch">Gets the figures of each batch once it is removed.</param>
    /// <param name="cancellationToken">Ends it. The batch in progress stays.</param>
    /// <exception cref="InvalidOperationException">Others have taken their place. None was removed.</exception>
    public Task DiscardAsync(long most, IEnumerable<string> seen, Action<DeadLetterProgress> onBatch, CancellationToken cancellationToken)
    {
        var missing = seen.ToHashSet();
        Task<DeadLetterProgress> Check(IReadOnlyList<ReceivedMessage> letters, CancellationToken _)
        {
            foreach (var letter in letters.TakeWhile(_ => missing.Count > 0))
            {
                missing.Remove(BrokerDeadLetter.FingerprintOf(letter.Content));
            }

            return missing.Count == 0
                ? Task.FromResult(new DeadLetterProgress(letters.Count, FailedAgain: 0))
                : throw new InvalidOperationException(
                    "The oldest dead letters are no longer those that were shown, so none was discarded. Look at them again.");
        }

        return RemoveAsync(most, Check, onBatch, cancellationToken);
    }

    private async Task RemoveAsync(
        long most,
        Func<IReadOnlyList<ReceivedMessage>, CancellationToken, Task<DeadLetterProgress>> settle,
        Action<DeadLetterProgress> onBatch,
        CancellationToken cancellation)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(cancellation, _receivers.Value.Stopping);
        var left = Math.Min(most, await CountDeadLettersAsync(ended.Token).ConfigureAwait(false));
        var size = FirstBatchSize;
        while (left > 0)
        {
            var batch = await _deadLetters.TakeAsync((int)Math.Min(left, size), ended.Token).ConfigureAwait(false);
            await using (batch.ConfigureAwait(false))
            {
                if (batch.Messages.Count == 0)
                {
                    return;
                }

                size = Math.Clamp(BatchBytes / (1 + batch.Messages.Max(letter => letter.Content.Body.Length)), 1, LargestBatchSize);
                var progress = await settle(batch.Messages, ended.Token).ConfigureAwait(false);
                await batch.RemoveAsync(ended.Token).ConfigureAwait(false);
                left -= progress.Removed;
                onBatch(progress);
            }
        }
    }

    private async Task<DeadLetterProgress> ObserveAsync(IReadOnlyList<ReceivedMessage> letters, CancellationToken cancellation)
    {
        var receivers = _receivers.Value.All;
        Receiver ReceiverOf(ReceivedMessage letter) =>
            receivers.Skip(1).FirstOrDefault(receiver => receiver.Reader.Read(letter).Decoded is not null) ?? receivers[0];

        // The observers inherit nothing of the caller: no transaction, no trace, no request.
        Task<bool[]> observing;
        using (ExecutionContext.SuppressFlow())
        {
            observing = Task.Run(
                () => Task.WhenAll(letters.Select(letter => ReceiverOf(letter).HandleAsync(letter, cancellation))), cancellation);
        }

        var results = await observing.ConfigureAwait(false);
        return new(letters.Count, results.Count(wasObserved => !wasObserved));
    }
}
