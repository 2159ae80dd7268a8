using System.Data.Common;
using System.Transactions;

namespace Phased.Persistence.Tests.Model;

/// <summary>
/// Runs a random program as a careless but honest user would: it catches every error and goes on, but it saves before a
/// savepoint and clears the change tracker after a rollback, so that each row shares the fate of the fire that it is for.
/// </summary>
public sealed class Interpreter(App app, bool async, int takenId)
{
    /// <summary>The ids of the events that were fired, and of the rows that were written with them.</summary>
    public List<int> Ids { get; } = [];

    /// <summary>The ids of the events that entities raised. These are fired only if a save comes.</summary>
    public List<int> Raised { get; } = [];

    public async Task RunAsync(Step[] steps)
    {
        await using var unit = new Unit(app.Services.CreateAsyncScope(), async);
        await RunAsync(steps, new Place(unit, null));
        await TryAsync(() => unit.Save());
    }

    private static async Task<bool> TryAsync(Func<Task> action)
    {
        try
        {
            await action();
            return true;
        }
        catch (Exception e) when (e is PlannedException or InvalidOperationException or DbException or DbUpdateException or TransactionException)
        {
            return false;
        }
    }

    private async Task RunAsync(Step[] steps, Place place)
    {
        foreach (var step in steps)
        {
            await TryAsync(() => RunAsync(step, place));
        }
    }

    private async Task RunAsync(Step step, Place place)
    {
        var unit = place.Unit;
        switch (step)
        {
            case Write write:
                await WriteAsync(write, place);
                break;
            case Save:
                await unit.Save();
                break;
            case FailingSave:
                var clash = unit.Db.Add(new Row { Id = takenId });
                await TryAsync(() => unit.Save());
                clash.State = EntityState.Detached;
                break;
            case FailingStatement:
                await unit.Services.InsertRow(takenId);
                break;
            case Discard when place.Source is null:
                unit.Db.ChangeTracker.Clear();
                break;
            case Savepoint(var name) when place.HasSavepoints:
                await unit.Save();
                await unit.Savepoint($"s{name}");
                place.Savepoints.Add(name);
                break;
            case RollbackTo(var name) when place.Savepoints.LastIndexOf(name) is >= 0 and var index:
                await unit.RollbackTo($"s{name}");
                unit.Db.ChangeTracker.Clear();
                place.Savepoints.RemoveRange(index + 1, place.Savepoints.Count - index - 1);
                break;
            case Release(var name) when place.Savepoints.LastIndexOf(name) is >= 0 and var index:
                await unit.Release($"s{name}");
                place.Savepoints.RemoveRange(index, place.Savepoints.Count - index);
                break;
            case Block block when place.Source is null:
                await BeginAsync(block, unit);
                break;
            case Block block:
                await NestAsync(block, place);
                break;
        }
    }

    private async Task WriteAsync(Write write, Place place)
    {
        var (unit, id) = (place.Unit, App.NewId());
        var e = write.Observing switch
        {
            Observing.AfterOnly => new Happened(id),
            Observing.AllPhases => new Checked(id),
            Observing.InProgressThrows => new Started(id) { InProgress = _ => throw new PlannedException() },
            Observing.BeforeThrows => new Checked(id) { BeforeCompletion = _ => throw new PlannedException() },
            Observing.BeforeWritesAndFires => new Checked(id) { BeforeCompletion = _ => PlaceAsync(unit, new Checked(App.NewId())) },
            _ => new Happened(id) { AfterSuccess = _ => throw new PlannedException(), AfterFailure = _ => throw new PlannedException() },
        };
        if (write.Writing == Writing.Entity)
        {
            Raised.Add(id);
            unit.Db.Add(new Order { Number = id }.Raise(e));
        }
        else if (write.Writing == Writing.Statement && place.Source is not null)
        {
            await unit.Services.InsertRow(id);
            Ids.Add(id);
            await unit.Fire(e);
        }
        else
        {
            await PlaceAsync(unit, e);
        }
    }

    private Task<int> PlaceAsync(Unit unit, Happened e)
    {
        Ids.Add(e.Id);
        return unit.Place(e);
    }

    private async Task BeginAsync(Block block, Unit unit)
    {
        var committed = await TryAsync(() => unit.InTransaction(block.Source, async () =>
        {
            await RunAsync(block.Steps, new Place(unit, block.Source));
            await (block is { Ending: Ending.Rollback, Source: Source.Explicit } ? unit.Rollback() : Task.CompletedTask);
            _ = block.Ending == Ending.Commit ? block : throw new PlannedException();
        }));
        if (!committed)
        {
            unit.Db.ChangeTracker.Clear();
        }
    }

    private async Task NestAsync(Block block, Place outer)
    {
        async Task WorkAsync(Place place)
        {
            await RunAsync(block.Steps, place);
            _ = block.Ending == Ending.Commit ? block : throw new PlannedException();
        }

        // SQLite has one writer, and a context cannot be in a scope and a transaction of its own at once.
        if (block.IsSeparate && app.Database.Store != Store.Sqlite && outer.Source == Source.Scope)
        {
            await using var unit = new Unit(app.Services.CreateAsyncScope(), async);
            using var scope = App.Scope(block.Source == Source.Scope ? TransactionScopeOption.RequiresNew : TransactionScopeOption.Suppress);
            await BeginAsync(block, unit);
            scope.Complete();
        }
        else if (block.IsSeparate && app.Database.Store != Store.Sqlite)
        {
            await outer.Unit.Transactions.RunAsync(
                (services, _) => WorkAsync(new Place(new Unit(new AsyncServiceScope((IServiceScope)services), async), Source.RunAsync)), Propagation.RequiresNew);
        }
        else if (block.Source == Source.Scope && outer.Source == Source.Scope)
        {
            using var scope = App.Scope();
            await WorkAsync(outer);
            scope.Complete();
        }
        else
        {
            await outer.Unit.Transactions.RunAsync((_, _) => WorkAsync(outer));
        }
    }

    /// <summary>Where a step runs: in which service scope, and in which kind of transaction, if any.</summary>
    private sealed record Place(Unit Unit, Source? Source)
    {
        public List<int> Savepoints { get; } = [];

        public bool HasSavepoints => Source is Tests.Source.Explicit or Tests.Source.RunAsync;
    }
}
