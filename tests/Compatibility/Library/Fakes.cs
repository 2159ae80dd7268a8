using System.Collections;
using System.Data.Common;

namespace Library;

// A user's own implementations of the public interfaces. Such a class no longer loads if its interface gains an
// abstract member. The interfaces that the other files implement are not repeated here.

public sealed class FakeEvent<T>(Journal journal) : IEvent<T>
    where T : notnull
{
    public void Fire(T payload) => journal.Note($"fake {payload}");

    public ValueTask FireAsync(T payload, CancellationToken cancellationToken = default)
    {
        Fire(payload);
        return ValueTask.CompletedTask;
    }

    public Task FireAndWaitAsync(T payload, CancellationToken cancellationToken = default) =>
        FireAsync(payload, cancellationToken).AsTask();

    public IEvent<T> Select(params QualifierAttribute[] qualifiers) => this;

    public IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T => new FakeEvent<TSub>(journal);

    public IEvent<T> WithNextSave() => this;

    public IEvent<T> Standalone() => this;

    public IAsyncEnumerable<T> ListenAsync(CancellationToken cancellationToken = default) => AsyncEnumerable.Empty<T>();
}

public sealed class FakeOutbox : IOutbox
{
    private readonly DeadLetter _letter = new()
    {
        Id = Guid.NewGuid(),
        Observer = "fake",
        EventName = "fake.event",
        Payload = "{}",
        Error = "None.",
        Attempts = 1,
        FailedAt = DateTimeOffset.UnixEpoch,
    };

    public Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
        Task.FromResult(new OutboxStatus { Pending = 0, Dead = 1, OldestDueAt = null });

    public IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default) =>
        new[] { _letter }.ToAsyncEnumerable();

    public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default) => Task.FromResult(id == _letter.Id);

    public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default) => Task.FromResult(id == _letter.Id);

    public IOutbox For<TContext>()
        where TContext : DbContext => this;
}

public sealed class FakeTenants : IOutboxTenants
{
    public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
        new[] { new Dictionary<string, string> { ["tenant"] = "acme" } }.ToAsyncEnumerable();
}

public sealed class FakeTransactions(IServiceProvider services) : ITransactions, ICurrentTransaction
{
    public ICurrentTransaction? Current => this;

    public Guid Id => Guid.Empty;

    public bool IsRollbackOnly { get; private set; }

    public DbTransaction? DbTransaction => null;

    public void SetRollbackOnly() => IsRollbackOnly = true;

    public ITransactions For(DbConnection connection) => this;

    public Task RunAsync(
        Func<IServiceProvider, CancellationToken, Task> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default) => work(services, cancellationToken);

    public Task<TResult> RunAsync<TResult>(
        Func<IServiceProvider, CancellationToken, Task<TResult>> work,
        Propagation propagation = Propagation.Required,
        CancellationToken cancellationToken = default) => work(services, cancellationToken);
}

public sealed class FakeInstance<T>(T value) : IInstance<T>, IInstanceHandle<T>
{
    public bool IsUnsatisfied => false;

    public bool IsAmbiguous => false;

    public bool IsResolvable => true;

    public IEnumerable<IInstanceHandle<T>> Handles => [this];

    public BeanInfo Bean => throw new NotSupportedException("Only Phased can describe a bean.");

    public T Get() => value;

    public IInstanceHandle<T> GetHandle() => this;

    public IInstance<T> Select(params QualifierAttribute[] qualifiers) => this;

    public IInstance<TSub> Select<TSub>(params QualifierAttribute[] qualifiers)
        where TSub : T => new FakeInstance<TSub>((TSub)value!);

    public void Destroy(T instance) => (instance as IDisposable)?.Dispose();

    public void Destroy() => Destroy(value);

    public void Dispose() => Destroy();

    public IEnumerator<T> GetEnumerator() => new List<T> { value }.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

public sealed class FakeConversation : IConversation
{
    public string? Id { get; private set; }

    public bool IsTransient => Id is null;

    public TimeSpan Timeout { get; set; }

    public void Begin() => Begin("fake");

    public void Begin(string id) => Id = id;

    public void End() => Id = null;
}

public sealed class FakeSession : ISessionScope
{
    public string? Id { get; private set; } = "fake";

    public void RenewCookie() => Id = "renewed";

    public void Invalidate() => Id = null;
}
