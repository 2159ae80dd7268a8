using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

public static class Stock
{
    /// <summary>Commits by itself, so that other buyers see the reservation at once and never wait for this payment.</summary>
    [Transactional(Propagation.RequiresNew)]
    public static async Task Reserve([Observes] OrderPlaced e, ShopDb db)
    {
        if (await ChangeAsync(db, e.Product, -e.Quantity) == 0)
        {
            var isRepeat = e.IdempotencyKey is { } key && await db.Reservations.AnyAsync(other => other.IdempotencyKey == key);
            throw isRepeat ? new OrderUnderWayException() : new OrderRefusedException("There is not enough in stock.");
        }

        db.Reservations.Add(new Reservation(e.OrderId, e.Product, e.Quantity, e.IdempotencyKey));
        Timeline.Note("Stock reserved");
    }

    /// <summary>The order's rollback cannot undo what was committed apart from it, so this does.</summary>
    [Transactional]
    public static Task Release([Observes(During = TransactionPhase.AfterFailure)] OrderPlaced e, ShopDb db) => PutBackAsync(db, e.OrderId);

    public static async Task PutBackAsync(ShopDb db, Guid orderId)
    {
        if (await db.Reservations.FindAsync(orderId) is { } reservation)
        {
            db.Reservations.Remove(reservation);
            await ChangeAsync(db, reservation.Product, reservation.Quantity);
            Timeline.Note("Stock released");
        }
    }

    private static Task<int> ChangeAsync(ShopDb db, string name, int change) => db.Products
        .Where(product => product.Name == name && product.InStock + change >= 0)
        .ExecuteUpdateAsync(set => set.SetProperty(product => product.InStock, product => product.InStock + change));
}
