using Microsoft.EntityFrameworkCore.Storage;

namespace Phased;

/// <summary>Stands around the in-memory provider's creator, so that the outbox is deleted with its database.</summary>
internal sealed class EfInMemoryCreator(IDatabaseCreator inner, EfInMemoryConnection connection) : IDatabaseCreator
{
    public bool EnsureDeleted()
    {
        connection.OnDeleted();
        return inner.EnsureDeleted();
    }

    public Task<bool> EnsureDeletedAsync(CancellationToken cancellationToken = default)
    {
        connection.OnDeleted();
        return inner.EnsureDeletedAsync(cancellationToken);
    }

    public bool EnsureCreated() => inner.EnsureCreated();

    public Task<bool> EnsureCreatedAsync(CancellationToken cancellationToken = default) => inner.EnsureCreatedAsync(cancellationToken);

    public bool CanConnect() => inner.CanConnect();

    public Task<bool> CanConnectAsync(CancellationToken cancellationToken = default) => inner.CanConnectAsync(cancellationToken);
}
