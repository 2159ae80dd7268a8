using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public static class Stock
{
    /// <summary>Commits by itself, so that other buyers see the reservation at once and never wait for this payment.</summary>
    [Transactional(Propagation.RequiresNew)]
    public static async Task Reserve([Observes] OrderPlaced e, ShopDb db, Timeline timeline, EventMetadata call)
    {
        if (await ChangeAsync(db, e.Product, -e.Quantity) == 0)
        {
            await timeline.NoteAsync(e, call, "Not enough in stock");
            throw new OrderRefusedException("There is not enough in stock.");
        }

        db.Reservations.Add(new Reservation(e.OrderId));
        await timeline.NoteAsync(e, call, "Stock reserved");
    }

    /// <summary>The order's rollback cannot undo what was committed apart from it, so this does.</summary>
    [Transactional]
    public static async Task Release([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e, ShopDb db, Timeline timeline, EventMetadata call)
    {
        if (await db.Reservations.Where(reservation => reservation.OrderId == e.OrderId).ExecuteDeleteAsync() > 0)
        {
            await ChangeAsync(db, e.Product, e.Quantity);
            await timeline.NoteAsync(e, call, "Stock released");
        }
    }

    private static Task<int> ChangeAsync(ShopDb db, string name, int change) => db.Products
        .Where(product => product.Name == name && product.InStock + change >= 0)
        .ExecuteUpdateAsync(set => set.SetProperty(product => product.InStock, product => product.InStock + change));
}
