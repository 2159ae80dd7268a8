using System.Transactions;

namespace Phased.Oracle.Tests;

/// <summary>Runs the transactions of a program.</summary>
/// <param name="app">The application.</param>
/// <param name="runSteps">Runs the steps inside one.</param>
public sealed class Blocks(App app, Func<Step[], Place, Task> runSteps)
{
    public Task RunAsync(Block block, Place place) => place.Source is null ? BeginAsync(block, place.Unit) : NestAsync(block, place);

    private static TransactionScope Scope(Unit unit, TransactionScopeOption option) => new(
        option,
        new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted },
        unit.Manner == Manner.ThreadBound ? TransactionScopeAsyncFlowOption.Suppress : TransactionScopeAsyncFlowOption.Enabled);

    private static Unit UnitIn(IServiceProvider services, Manner manner) => new(services, services.GetRequiredService<ShopDb>(), manner);

    private async Task BeginAsync(Block block, Unit unit)
    {
        // A unit of work runs on the scope's context, so it is not for one from a factory.
        var source = block.Source == Source.RunAsync && app.Setup.UsesFactory ? Source.Explicit : block.Source;
        try
        {
            await (source switch
            {
                Source.Scope => RetryAsync(unit, () => InScopeAsync(block, unit)),
                Source.Explicit => RetryAsync(unit, () => InExplicitAsync(block, unit)),
                Source.RunAsync => unit.Transactions.RunAsync((_, _) => WorkAsync(block, new Place(unit, Source.RunAsync))),
                _ => OnConnectionAsync(block, unit),
            });
        }
        catch when (source != Source.Connection)
        {
            unit.Clear();
            throw;
        }
    }

    private static Task RetryAsync(Unit unit, Func<Task> transaction)
    {
        var attempts = 0;
        return unit.InStrategyAsync(() =>
        {
            if (++attempts > 1)
            {
                unit.Clear();
            }

            return transaction();
        });
    }

    private async Task InScopeAsync(Block block, Unit unit)
    {
        using var scope = Scope(unit, TransactionScopeOption.Required);
        await WorkAsync(block, new Place(unit, Source.Scope));
        await unit.SaveAsync();
        scope.Complete();
    }

    private async Task InExplicitAsync(Block block, Unit unit)
    {
        var transaction = await unit.BeginAsync();
        try
        {
            await runSteps(block.Steps, new Place(unit, Source.Explicit));
            if (block.Ending == Ending.Rollback)
            {
                await unit.RollbackAsync();
            }

            End(block);
            await unit.SaveAsync();
            await unit.CommitAsync();
        }
        finally
        {
            await unit.DisposeAsync(transaction);
        }
    }

    private async Task OnConnectionAsync(Block block, Unit unit)
    {
        await using var connection = app.CreateConnection();
        var transactions = unit.Transactions.For(connection);
        try
        {
            await transactions.RunAsync((_, _) =>
            {
                unit.Plain = transactions.Current!.DbTransaction;
                return WorkAsync(block, new Place(unit, Source.Connection));
            });
        }
        finally
        {
            unit.Plain = null;
        }
    }

    private async Task NestAsync(Block block, Place outer)
    {
        var unit = outer.Unit;

        // RunAsync really awaits, after which a thread's scope is gone. SQLite has one writer.
        var mayAwait = unit.Manner != Manner.ThreadBound;
        var isSeparate = block.IsSeparate && app.Database.Store != Store.Sqlite;
        if (isSeparate && outer.Source == Source.Scope && block.Source == Source.Scope && !app.Setup.UsesFactory)
        {
            await using var services = app.Services.CreateAsyncScope();
            var separate = UnitIn(services.ServiceProvider, unit.Manner);
            using var scope = Scope(unit, TransactionScopeOption.RequiresNew);
            await InScopeAsync(block, separate);
            scope.Complete();
        }
        else if (isSeparate && mayAwait)
        {
            await unit.Transactions.RunAsync(
                (services, _) => WorkAsync(block, new Place(UnitIn(services, unit.Manner), Source.RunAsync)), Propagation.RequiresNew);
        }
        else if (outer.Source == Source.Scope && block.Source == Source.Scope)
        {
            using var scope = Scope(unit, TransactionScopeOption.Required);
            await WorkAsync(block, outer);
            scope.Complete();
        }
        else if (mayAwait && !app.Setup.UsesFactory)
        {
            await unit.Transactions.RunAsync((_, _) => WorkAsync(block, outer));
        }
    }

    private async Task WorkAsync(Block block, Place place)
    {
        await runSteps(block.Steps, place);
        End(block);
    }

    private static void End(Block block)
    {
        if (block.Ending != Ending.Commit)
        {
            throw new PlannedException();
        }
    }
}
