using System.ComponentModel.DataAnnotations;
using Microsoft.EntityFrameworkCore;
using Phased;

namespace Shop;

/// <summary>However often a form with the same <c>IdempotencyKey</c> is sent, it places one order.</summary>
public sealed record OrderForm(
    [Required, StringLength(100)] string Product,
    [Range(1, 100)] int Quantity = 1,
    [Required, StringLength(100)] string Card = "valid",
    [Required, StringLength(100)] string City = "Lisbon",
    [StringLength(100, MinimumLength = 1)] string? IdempotencyKey = null);

public sealed class OrderRefusedException(string reason) : Exception(reason);

public sealed class OrderUnderWayException() : Exception("Another request with this key has reserved the stock.");

/// <summary>Knows nothing of stock, payments, mail or shipping. Those are in the Observers folder.</summary>
public sealed class Checkout(ShopDb db, IEvent<OrderPlaced> placed)
{
    public async Task<IResult> PlaceAsync(OrderForm form)
    {
        if (await AnswerRepeatAsync(form) is { } repeat)
        {
            return repeat;
        }

        var order = new Order(Guid.CreateVersion7(), form.Product, form.Quantity, form.Card, form.City, form.IdempotencyKey);
        try
        {
            db.Orders.Add(order);
            await placed.FireAsync(new OrderPlaced(order.Id, order.Product, order.Quantity, order.IdempotencyKey));
            await db.SaveChangesAsync();
            return Results.Created($"/orders/{order.Id}", order);
        }
        catch (OrderRefusedException refusal)
        {
            return Results.UnprocessableEntity(new { order.Id, Reason = refusal.Message });
        }
        catch (OrderUnderWayException underWay)
        {
            // That request may yet fail, so until its order is there the buyer gets no verdict, and keeps the key.
            return await AnswerRepeatAsync(form) ?? Results.Problem(underWay.Message, statusCode: StatusCodes.Status409Conflict);
        }
        catch (DbUpdateException)
        {
            // Of two requests that race, the key's unique index lets one commit. The other's event fails with its save.
            if (await AnswerRepeatAsync(form) is { } winner)
            {
                return winner;
            }

            throw;
        }
    }

    /// <summary>Returns null unless an order has the form's key.</summary>
    private async Task<IResult?> AnswerRepeatAsync(OrderForm form)
    {
        if (form.IdempotencyKey is not { } key || await db.Orders.SingleOrDefaultAsync(order => order.IdempotencyKey == key) is not { } first)
        {
            return null;
        }

        return form == new OrderForm(first.Product, first.Quantity, first.Card, first.City, key)
            ? Results.Ok(first)
            : Results.Conflict(new { Reason = "Another order has this key." });
    }
}
