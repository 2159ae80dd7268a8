using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;

namespace Phased;

/// <summary>The two forms of a provider's save as one.</summary>
internal static class ProviderSaves
{
    public static ValueTask<int> SaveAsync(this IDatabase provider, IList<IUpdateEntry> entries, Execution execution) =>
        execution.IsAsynchronous
            ? new(provider.SaveChangesAsync(entries, execution.CancellationToken))
            : new(provider.SaveChanges(entries));
}
