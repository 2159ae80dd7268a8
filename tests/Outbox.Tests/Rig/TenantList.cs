using System.Collections.Concurrent;

namespace Phased.Outbox.Tests;

public sealed class TenantList : IOutboxTenants
{
    public ConcurrentBag<string> Names { get; } = [];

    public bool IsAway { get; set; }

    public IAsyncEnumerable<IReadOnlyDictionary<string, string>> ListAsync(CancellationToken cancellationToken) =>
        IsAway ? throw new TimeoutException() : Names.Select(name => new Dictionary<string, string> { ["tenant"] = name }).ToAsyncEnumerable();
}
