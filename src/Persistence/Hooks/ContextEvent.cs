using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// What <c>context.GetService&lt;IEvent&lt;T&gt;&gt;()</c> returns: the application's source, told which context it came
/// from. That of a pooled context has no scope, and could not find the context otherwise.
/// </summary>
internal sealed class ContextEvent<T> : IEvent<T>
    where T : notnull
{
    public ContextEvent(HookedContext context)
    {
        var services = context.OptionsScope ?? context.Core.Scopes.Root;
        var source = services.GetRequiredService<IEvent<T>>();
        Inner = source is IEventSource<T> own ? own.From(own.Origin with { Holder = context }) : source;
    }

    public IEvent<T> Inner { get; }

    public void Fire(T payload) => Inner.Fire(payload);

    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default) =>
        Inner.FireAsync(payload, cancellationToken);

    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) =>
        Inner.FireAndWaitAsync(payload, cancellationToken);

    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => Inner.Select(qualifiers);

    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T => Inner.Select<TSub>(qualifiers);

    public IEvent<T> WithNextSave() => Inner.WithNextSave();

    public IEvent<T> Standalone() => Inner.Standalone();

    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) =>
        Inner.ListenAsync(cancellationToken);
}
