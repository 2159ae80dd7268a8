using System.ComponentModel.DataAnnotations;
using Phased;

namespace Shop;

[EventName("order.placed")]
public sealed record OrderPlaced(Guid OrderId, string Product, int Quantity);

public sealed record OrderForm(
    [Required, StringLength(100)] string Product,
    [Range(1, 100)] int Quantity = 1,
    [Required, StringLength(100)] string Card = "valid",
    [Required, StringLength(100)] string City = "Lisbon");

public sealed class OrderRefusedException(string reason) : Exception(reason);

/// <summary>Knows nothing of stock, payments, mail or shipping. Those are in the Observers folder.</summary>
public sealed class Checkout(ShopDb db, IEvent<OrderPlaced> placed)
{
    public async Task<IResult> PlaceAsync(OrderForm form)
    {
        var order = new Order(Guid.CreateVersion7(), form.Product, form.Quantity, form.Card, form.City);
        try
        {
            db.Orders.Add(order);
            await placed.FireAsync(new OrderPlaced(order.Id, order.Product, order.Quantity));
            await db.SaveChangesAsync();
            return Results.Created($"/orders/{order.Id}", order);
        }
        catch (OrderRefusedException refusal)
        {
            return Results.UnprocessableEntity(new { order.Id, Reason = refusal.Message });
        }
    }
}
