namespace Phased;

/// <summary>Fires events of type <typeparamref name="T"/>. Inject it into a service of any lifetime.</summary>
/// <typeparam name="T">The type of the payload. Observers are chosen by the payload's runtime type.</typeparam>
public interface IEvent<T>
    where T : notnull
{
    /// <summary>Fires an event, and blocks until its inline in-progress observers have run.</summary>
    /// <param name="payload">The event.</param>
    /// <exception cref="ArgumentNullException"><paramref name="payload"/> is null.</exception>
    /// <exception cref="InvalidOperationException">The event cannot join a transaction; the message says why.</exception>
    void Fire(T payload);

    /// <summary>Fires an event, and awaits its inline in-progress observers.</summary>
    /// <param name="payload">The event.</param>
    /// <param name="cancellationToken">Given to the in-progress observers. It never discards a committed event.</param>
    /// <exception cref="ArgumentNullException"><paramref name="payload"/> is null.</exception>
    /// <exception cref="InvalidOperationException">The event cannot join a transaction; the message says why.</exception>
    ValueTask FireAsync(T payload, CancellationToken cancellationToken = default);

    /// <summary>Fires an event, and awaits its background observers too, durable ones aside.</summary>
    /// <param name="payload">The event.</param>
    /// <param name="cancellationToken">Ends the wait. The background observers still run.</param>
    /// <exception cref="AggregateException">Holds the failure of each background observer that failed.</exception>
    /// <exception cref="InvalidOperationException">Called in a transaction or in a background observer.</exception>
    Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default);

    /// <summary>Returns a source whose events carry these qualifiers as well as this source's.</summary>
    /// <param name="qualifiers">The qualifiers to add.</param>
    /// <exception cref="ArgumentException">A qualifier type that is not repeatable is given twice.</exception>
    IEvent<T> Select(params QualifierAttribute[] qualifiers);

    /// <summary>Returns a source for a subtype, whose events carry these qualifiers as well as this source's.</summary>
    /// <typeparam name="TSub">The narrower type of the payload.</typeparam>
    /// <param name="qualifiers">The qualifiers to add.</param>
    /// <exception cref="ArgumentException">A qualifier type that is not repeatable is given twice.</exception>
    IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T;

    /// <summary>
    /// Returns a source whose events, outside a transaction, wait for the next <c>SaveChanges</c> even if nothing has
    /// changed yet.
    /// </summary>
    IEvent<T> WithNextSave();

    /// <summary>Returns a source whose events join no transaction: each fire is a transaction of its own.</summary>
    IEvent<T> Standalone();

    /// <summary>Yields the committed events that match this source's type and qualifiers, from this call on.</summary>
    /// <param name="cancellationToken">Ends the listening.</param>
    /// <remarks>
    /// A listener never slows a firer. One that falls <see cref="EventOptions.QueueCapacity"/> events behind gets an
    /// <see cref="InvalidOperationException"/>. The sequence ends when the host stops.
    /// </remarks>
    IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default);
}
