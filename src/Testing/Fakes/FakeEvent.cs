namespace Phased;

/// <summary>
/// An <see cref="IEvent{T}"/> for unit tests, which needs no container. It calls no observer and joins no transaction. It records
/// what is done through it and through the sources that it returns, from any thread.
/// </summary>
/// <typeparam name="T">The type of the payload.</typeparam>
public sealed class FakeEvent<T> : IEvent<T>, IScheduleCanceller
    where T : notnull
{
    private readonly FakeRecord _record;
    private readonly QualifierSet _qualifiers;

    /// <summary>Creates one that has recorded nothing.</summary>
    public FakeEvent()
        : this(new FakeRecord(), QualifierSet.None)
    {
    }

    private FakeEvent(FakeRecord record, QualifierSet qualifiers) => (_record, _qualifiers) = (record, qualifiers);

    /// <summary>A copy of the events so far, in order, whatever their qualifiers.</summary>
    public IReadOnlyList<T> Fired => [.. _record.Fired.OfType<T>()];

    /// <summary>A copy of the keys that <c>CancelAsync</c> was given so far, in order. Their events stay in <see cref="Fired"/>.</summary>
    public IReadOnlyList<string> Cancelled => [.. _record.Cancelled];

    /// <summary>Records an event.</summary>
    /// <param name="payload">The event.</param>
    public void Fire(T payload)
    {
        ArgumentNullException.ThrowIfNull(payload);
        _record.Add(payload, _qualifiers);
    }

    /// <summary>Records an event.</summary>
    /// <param name="payload">The event.</param>
    /// <param name="cancellationToken">If it is cancelled, so is the call, and nothing is recorded.</param>
    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(payload);
        if (cancellationToken.IsCancellationRequested)
        {
            return ValueTask.FromCanceled(cancellationToken);
        }

        _record.Add(payload, _qualifiers);
        return ValueTask.CompletedTask;
    }

    /// <inheritdoc cref="FireAsync"/>
    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) => FireAsync(payload, cancellationToken).AsTask();

    /// <inheritdoc/>
    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => Select<T>(qualifiers);

    /// <inheritdoc/>
    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T
    {
        QualifierSet.Check(qualifiers);
        return new FakeEvent<TSub>(_record, _qualifiers.With(qualifiers));
    }

    /// <summary>Returns this fake, which has no save to wait for.</summary>
    public IEvent<T> WithNextSave() => this;

    /// <summary>Returns this fake, which joins no transaction anyway.</summary>
    public IEvent<T> Standalone() => this;

    /// <summary>Yields the events that are recorded from this call on, and that match this source's type and qualifiers.</summary>
    /// <param name="cancellationToken">Ends the listening.</param>
    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) => _record.Listen<T>(_qualifiers, cancellationToken);

    ValueTask IScheduleCanceller.CancelScheduledAsync(string scheduleKey, CancellationToken cancellationToken)
    {
        if (cancellationToken.IsCancellationRequested)
        {
            return ValueTask.FromCanceled(cancellationToken);
        }

        _record.Cancelled.Enqueue(scheduleKey);
        return ValueTask.CompletedTask;
    }
}
