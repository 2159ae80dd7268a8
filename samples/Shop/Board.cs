using Microsoft.EntityFrameworkCore;

namespace Shop;

/// <summary>The steps of one order. <c>Payment</c> is null unless the order was committed.</summary>
public sealed record OrderCard(Guid Id, string? Payment, IEnumerable<Step> Steps);

/// <summary>All that the page shows. It is read whole each time, so a page cannot drift away from the database.</summary>
public sealed record Board(List<Product> Products, List<OrderCard> Orders, int OlderOrders)
{
    public const int MaxOrders = 20;

    public static async Task<Board> ReadAsync(ShopDb db, CancellationToken token)
    {
        var newestFirst = db.Steps.GroupBy(step => step.OrderId).OrderByDescending(steps => steps.Min(step => step.Id)).Select(steps => steps.Key);
        var ids = await newestFirst.Take(MaxOrders).ToListAsync(token);
        var older = Math.Max(0, await newestFirst.CountAsync(token) - MaxOrders);

        var steps = await db.Steps.Where(step => ids.Contains(step.OrderId)).OrderBy(step => step.Id).ToListAsync(token);
        var orders = await db.Orders.Where(order => ids.Contains(order.Id)).ToDictionaryAsync(order => order.Id, token);
        var cards = ids.ConvertAll(id => new OrderCard(id, orders.GetValueOrDefault(id)?.Payment.ToString(), steps.Where(step => step.OrderId == id)));
        return new Board(await db.Products.OrderBy(product => product.Price).ToListAsync(token), cards, older);
    }
}
