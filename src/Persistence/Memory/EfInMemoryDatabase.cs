using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>A context's database on EF's in-memory provider. It makes the writes of a transaction ones that can be taken back.</summary>
internal sealed class EfInMemoryDatabase(HookedContext context, EfInMemoryConnection connection) : IMemoryDatabase
{
    public DbConnection Connection => connection;

    public async ValueTask<int> WriteAsync(IList<IUpdateEntry> entries, IDatabase provider, Execution execution)
    {
        var transaction = context.FindTransaction();
        context.OnWriting(transaction, CommandSource.SaveChanges);
        if (transaction is null)
        {
            return await provider.SaveAsync(entries, execution).ConfigureAwait(false);
        }

        var inverses = entries.Select(new InverseChanges(context.EfServices.GetRequiredService<IUpdateAdapterFactory>()).Of).ToList();
        var undo = UndoLog.Of(transaction, context.Core.Log);
        var (mark, written) = (undo.Mark(), 0);
        try
        {
            // One at a time, since the provider does not say how far it got with a list.
            foreach (var (entry, inverse) in entries.Zip(inverses))
            {
                written += await provider.SaveAsync([entry], execution).ConfigureAwait(false);
                undo.Add(() => provider.SaveChanges(inverse));
            }

            // A scope's timeout may have ended it meanwhile.
            return transaction.Outcome == TransactionOutcome.Pending ? written : throw TransactionErrors.Aborted(context.Name);
        }
        catch
        {
            undo.RollBackTo(mark);
            throw;
        }
    }
}
