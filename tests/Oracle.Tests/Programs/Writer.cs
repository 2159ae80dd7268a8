namespace Phased.Oracle.Tests;

/// <summary>Makes changes and announces them, as the manual says: one change, then its events.</summary>
public sealed class Writer(Script script, Ledger ledger)
{
    private static readonly Write ByObserver = new(Writing.Insert, Slot: 0, Announcing.Fire, Observing.AfterOnly, IsDurable: true);

    /// <summary>Returns what it claimed, which is nothing if the item is not there.</summary>
    public async Task<Claim[]> WriteAsync(Write write, Place place)
    {
        var (unit, number) = (place.Unit, Ledger.NewId());
        var isStatement = unit.Plain is not null || (write.Writing is Writing.Statement or Writing.ObserversStatement && place.Source is not null);
        if (isStatement)
        {
            await InsertByStatementAsync(write, unit, number);
            return await FireAsync(Claims(write, unit, number, number), unit);
        }

        var item = await ChangeAsync(write, unit, number);
        if (item is null)
        {
            return [];
        }

        var claims = Claims(write, unit, write.Writing == Writing.Delete ? null : number, item.Id);
        return await AnnounceAsync(claims, unit, item);
    }

    /// <summary>Announces a change, for the first time or again.</summary>
    public static async Task<Claim[]> AnnounceAsync(Claim[] claims, Unit unit, Item item)
    {
        if (claims[0].Step.Announcing != Announcing.Raise)
        {
            return await FireAsync(claims, unit);
        }

        item.Raise(claims[0].Event);
        unit.HasRaised = true;
        return claims;
    }

    private static async Task<Claim[]> FireAsync(Claim[] claims, Unit unit)
    {
        foreach (var claim in claims)
        {
            try
            {
                claim.Fires++;
                await unit.FireAsync(claim.Event);
            }
            catch (Exception exception) when (exception is InvalidOperationException && exception.Message.StartsWith("Cannot fire", StringComparison.Ordinal))
            {
                claim.WasRefused = true;
                throw;
            }
        }

        return claims;
    }

    private static Task InsertByStatementAsync(Write write, Unit unit, int number)
    {
        var sql = $"insert into items values ({number}, ' {number}', 0)";
        if (write.Writing != Writing.ObserversStatement)
        {
            return unit.ExecuteAsync(sql);
        }

        return unit.FireAsync(new Immediate(async () =>
        {
            await Task.Yield();
            await unit.ExecuteAsync(sql);
        }));
    }

    private static Happened EventFor(Write write, int id) => (write.Observing, write.IsDurable) switch
    {
        (Observing.AfterOnly or Observing.AfterThrows, false) => new Happened(id),
        (Observing.AfterOnly or Observing.AfterThrows, true) => new StoredHappened(id),
        (Observing.InProgressThrows or Observing.InProgressWritesAndFires or Observing.InProgressSaves, false) => new Started(id),
        (Observing.InProgressThrows or Observing.InProgressWritesAndFires or Observing.InProgressSaves, true) => new StoredStarted(id),
        (_, false) => new Checked(id),
        (_, true) => new StoredChecked(id),
    };

    /// <summary>Only an unchanged item is deleted, since the database would never see edits that a deletion comes on top of.</summary>
    private async Task<Item?> ChangeAsync(Write write, Unit unit, int number)
    {
        if (write.Writing is not (Writing.Update or Writing.Delete))
        {
            unit.Items.Add(number);
            return unit.Db.Add(new Item { Id = number, History = $" {number}" }).Entity;
        }

        var item = unit.ItemIn(write.Slot) is { } id ? await unit.FindAsync(id) : null;
        var state = item is null ? EntityState.Detached : unit.Db.Entry(item).State;
        if (write.Writing == Writing.Update && state is not (EntityState.Detached or EntityState.Deleted))
        {
            item!.History += $" {number}";
            return item;
        }

        if (write.Writing == Writing.Delete && state == EntityState.Unchanged && ledger.Deleted.Add(item!.Id))
        {
            return unit.Db.Remove(item).Entity;
        }

        return null;
    }

    private Claim[] Claims(Write write, Unit unit, int? change, int item)
    {
        var claims = new Claim[write.Announcing == Announcing.FireTwo ? 2 : 1];
        for (var i = 0; i < claims.Length; i++)
        {
            claims[i] = new Claim(EventFor(write, Ledger.NewId()), change, item, write);
            ledger.Claims.Add(claims[i]);
            Direct(claims[i].Event.Id, write.Observing, unit);
        }

        return claims;
    }

    /// <summary>Tells the observers of an event what to do.</summary>
    private void Direct(int id, Observing observing, Unit unit)
    {
        static Task Throw() => throw new PlannedException();
        Task WriteAndFire() => WriteAsync(ByObserver, new Place(unit, Source: null));
        switch (observing)
        {
            case Observing.InProgressThrows:
                script.On(id, TransactionPhase.InProgress, Throw);
                break;
            case Observing.InProgressWritesAndFires:
                script.On(id, TransactionPhase.InProgress, WriteAndFire);
                break;
            case Observing.InProgressSaves when unit.Plain is null:
                script.On(id, TransactionPhase.InProgress, unit.SaveAsync);
                break;
            case Observing.BeforeThrows:
                script.On(id, TransactionPhase.BeforeCompletion, Throw);
                break;
            case Observing.BeforeWritesAndFires:
                script.On(id, TransactionPhase.BeforeCompletion, WriteAndFire);
                break;
            case Observing.AfterThrows:
                script.On(id, TransactionPhase.AfterSuccess, Throw);
                script.On(id, TransactionPhase.AfterFailure, Throw);
                break;
        }
    }
}
