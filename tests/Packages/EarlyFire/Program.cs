using Microsoft.EntityFrameworkCore;
using Phased;

var app = WebApplication.Create();
app.MapPost("/orders", async (string item, DbContext db, IEvent<Order> placed, ILogger<Order> logger) =>
{
    ArgumentException.ThrowIfNullOrEmpty(item);
    var order = new Order(Guid.NewGuid(), item.Trim());
    logger.LogInformation("Placing {Order}", order.Id);
    await placed.FireAsync(order);
    db.Add(order);
    await db.SaveChangesAsync();
});

internal sealed record Order(Guid Id, string Item);
